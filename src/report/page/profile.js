// One feeder's voltages against the distance from its head, with their 95 % intervals.

const sigmasOfInterval = 1.96;

const pointsOfFeeder = new Map();
for (const point of tree.order) {
  if (!pointsOfFeeder.has(feederOf(point))) pointsOfFeeder.set(feederOf(point), []);
  pointsOfFeeder.get(feederOf(point)).push(point);
}

/** The points' places on the x axis. Without branches, nothing tells a distance. */
function profileAxis(shown) {
  if (!hasLinks) {
    const mean = (point) => {
      const voltages = view.state.phases.map((phase) => phase.voltage[point]).filter(known);
      return voltages.reduce((sum, voltage) => sum + voltage, 0) / (voltages.length || 1);
    };
    const ranked = shown.toSorted((one, other) => mean(other) - mean(one));
    return {title: 'Buses, in order of falling voltage', x: new Map(ranked.map((point, k) => [point, k]))};
  }
  const head = smallest(shown.map((point) => distanceFromSource[point]));
  return {
    title: isSurveyed ? 'Distance from the head, in the map\'s units' : 'Branches from the head',
    x: new Map(shown.map((point) => [point, distanceFromSource[point] - head])),
  };
}

/** A primary point has a line and a band back to its parent; any other has a dot and a bar. */
function drawPhase(chart, x, {voltage, sigma}, colour) {
  const at =
      (point, side = 0) => [x.get(point), voltage[point] + side * sigmasOfInterval * (sigma[point] || 0)];
  const [primaries, secondaries, dots, bars, band] = upTo(5).map(() => []);
  for (const point of x.keys()) {
    if (!known(voltage[point])) continue;
    const parent = tree.parent[point];
    const isJoined = hasLinks && x.has(parent) && known(voltage[parent]);
    const isSecondary = levelOf(point) === 'secondary';
    if (isJoined && !(isSecondary && network.buses[point] > 1))
      (isSecondary ? secondaries : primaries).push([at(parent), at(point)]);
    if (isJoined && !isSecondary) {
      band.push([at(parent, 1), at(point, 1), at(point, -1), at(parent, -1)]);
    } else {
      dots.push([at(point)]);
      if (known(sigma[point])) bars.push([at(point, 1), at(point, -1)]);
    }
  }
  const isCrowded = dots.length > 300;
  chart.add('path', {class: 'band', d: chart.outline(band), fill: colour, opacity: 0.2});
  chart.stroke(bars, colour, isCrowded ? 2 : 4, 0.2);
  chart.stroke(secondaries, colour, 0.8, 0.55);
  chart.stroke(dots, colour, isCrowded ? 2 : 4.5, 0.85);
  chart.stroke(primaries, colour, 1.8);
}

function drawProfile() {
  const all = pointsOfFeeder.get(view.feeder) ?? [];
  const shown = all.filter((point) => byId('secondaries').checked || levelOf(point) !== 'secondary');
  const {title, x} = profileAxis(shown);
  const {phases} = view.state;
  const voltages = phases.flatMap(({voltage}) => shown.map((point) => voltage[point]));
  // An interval may be far wider than the limits, and would flatten the rest.
  const ends = phases.flatMap(
      ({voltage, sigma}) => shown.flatMap(
          (point) => [-1, 1].map(
              (side) => voltage[point] + side * Math.min(sigmasOfInterval * sigma[point], 0.05))),
  );
  const ySpan = spanOf([limits.lowest, limits.highest, ...voltages, ...ends]);
  const length = largest([...x.values()]) || 1;
  const xSpan = [-0.02 * length, 1.02 * length];
  const xTicks = roundTicks(xSpan, 6, isSurveyed && hasLinks ? 0 : 1);
  const chart = new Chart(
      byId('profile'),
      {xSpan, ySpan, xTicks, yTicks: roundTicks(ySpan, 9), xTitle: title, label: 'Voltage profile'});
  chart.level(limits.lowest, 'limit');
  chart.level(limits.highest, 'limit');
  phaseNames.forEach((_, k) => drawPhase(chart, x, phases[k], phaseColours[k]));
  if (x.has(view.point) && known(worstVoltage(view.point))) {
    chart.add('circle', {
      cx: chart.x(x.get(view.point)),
      cy: chart.y(worstVoltage(view.point)),
      r: 7,
      fill: 'none',
      stroke: '#1c2733',
      'stroke-width': 1.5
    });
  }
  const gap = (point, left, top) => smallest(
      phases.map(({voltage}) => Math.hypot(chart.x(x.get(point)) - left, chart.y(voltage[point]) - top)));
  const pointAt = (left, top) => nearest(shown, (point) => gap(point, left, top), 20);
  const ifAny = (act) => (left, top) => {
    const point = pointAt(left, top);
    return point === undefined ? [] : act(point);
  };
  chart.follow(ifAny(describePoint), ifAny(showPoint));
  byId('feeder').value = view.feeder;
  const shading = ends.some(known) ? 'Shading is the 95 % interval.' : 'These results have no uncertainties.';
  byId('profile-note').textContent = !voltages.some(known) ?
      'Nothing here has a voltage at this time.' :
      `In pu${isBalanced ? '' : ', to earth'}. ${shading} Dashes are the limits.`;
}

function setUpProfile() {
  const names = new Intl.Collator('en', {numeric: true});
  const feeders =
      [...pointsOfFeeder.keys()].sort((one, other) => names.compare(areas.name[one], areas.name[other]));
  byId('feeder').append(...feeders.map((feeder) => html('option', {value: feeder}, areas.name[feeder])));
  byId('feeder').addEventListener('change', ({target}) => choose({feeder: Number(target.value), point: -1}));
  byId('secondaries').addEventListener('change', drawProfile);
  byId('secondaries').parentNode.hidden = !areas.level.includes('secondary');
  showLegend(byId('profile-legend'), phaseNames.map((name, k) => [phaseColours[k], name]));
  view.listeners.push(drawProfile);
}
