// The plots of a work item's evidence, from the numbers of evidence_plots.cpp.

const evidence = data.work?.plots;

function timeOf(snapshot) {
  const timeIn = (list) => list.time[list.snapshot.indexOf(snapshot)];
  const time = timeIn(evidence.labels) || (counts.snapshots === evidence.snapshots && timeIn(periods));
  return time ? time.replace(/(\d\d:\d\d):00\b/, '$1').replace(/(\d)T(\d)/, '$1 $2') : `snapshot ${snapshot}`;
}

/** Snapshot t spans t to t + 1 along the axis. */
function chartOverTime(parent, [first, end], ySpan, yTicks, label) {
  const xTicks = [[first, timeOf(first)], [end, timeOf(end - 1)]];
  return new Chart(parent, {xSpan: [first, end], ySpan, xTicks, yTicks, label});
}

/** A dot with a bar of one sigma to each side, which ends at the chart's edge. */
function drawInterval(chart, x, value, sigma, ySpan) {
  const within = (y) => [x, clamp(y, ...ySpan)];
  if (known(sigma)) chart.stroke([[within(value - sigma), within(value + sigma)]], phaseColours[0], 1.5);
  chart.stroke([[within(value)]], phaseColours[0], value === within(value)[1] ? 7 : 3);
}

function drawReference(chart, value, text) {
  chart.level(value, 'cursor');
  chart.add('text', {x: chart.box.left + 4, y: chart.y(value) - 4}, text);
}

function plotShares(parent, {snapshot, share, sigma}) {
  const runs = upTo(share.length).filter((k) => known(share[k]) && known(sigma[k]));
  const middle = (k) => (snapshot[k] + (snapshot[k + 1] ?? evidence.snapshots)) / 2;
  // A run that says next to nothing, such as a night of a solar generator, must not flatten the others.
  const widest = Math.max(1, 3 * smallest(runs.map((k) => sigma[k])));
  const ends =
      runs.filter((k) => !(sigma[k] > widest)).flatMap((k) => [share[k] - sigma[k], share[k] + sigma[k]]);
  const ySpan = spanOf([-0.1, 1.2, ...ends]);
  const chart =
      chartOverTime(parent, [0, evidence.snapshots], ySpan, roundTicks(ySpan, 5), 'Share of the effect');
  drawReference(chart, 0, 'as recorded');
  drawReference(chart, 1, 'as found');
  for (const k of runs) drawInterval(chart, middle(k), share[k], sigma[k], ySpan);
  const tell = (left) => {
    const k = nearest(runs, (run) => Math.abs(chart.x(middle(run)) - left));
    return [`From ${timeOf(snapshot[k])}`, `Share: ${withSigma(share[k], sigma[k])}`];
  };
  chart.follow(tell, () => {});
  return ['The share of the finding’s effect that each run of snapshots shows, ± one sigma.'];
}

function plotTrace(parent, k) {
  const {first, id, kind, value, estimate, flow} = evidence.traces;
  const lines = Object.entries(flow[k] ? {Flow: flow[k]} : {Reading: value[k], Estimate: estimate[k]})
                    .filter(([, values]) => values.some(known));
  if (lines.length === 0) return null;
  const all = upTo(lines[0][1].length);
  const caption = flow[k] ?
      'The estimated flow through it in kW, after the corrections.' :
      `${id[k]} in ${readingUnit(kind[k])} against its estimate, after the corrections.`;
  const ySpan = spanOf(lines.flatMap(([, values]) => values));
  const chart =
      chartOverTime(parent, [first[k], first[k] + all.length], ySpan, roundTicks(ySpan, 5), caption);
  const along = (t) => first[k] + t + 0.5;
  lines.forEach(([, values], line) => {
    const runs = runsOf(values).map((run) => run.map(([t, y]) => [along(t), y]));
    chart.stroke(runs, phaseColours[line], line === 0 ? 2 : 1.2);
  });
  const tell = (left) => {
    const t = nearest(all, (each) => Math.abs(chart.x(along(each)) - left));
    return [timeOf(first[k] + t), ...lines.map(([name, values]) => `${name}: ${plain(values[t])}`)];
  };
  chart.follow(tell, () => {});
  const legend = lines.map(([name], line) => [phaseColours[line], name]);
  return [caption, showLegend(html('span', {class: 'legend'}), legend)];
}

function plotAmount(parent, {recorded, found, sigma, unit}) {
  if (typeof recorded !== 'number' || typeof found !== 'number') return null;
  const ySpan = spanOf([recorded, found - (sigma ?? 0), found + (sigma ?? 0)]);
  const caption = `The amount found${unit ? ` in ${unit}` : ''}${
      known(sigma) ? ', ± one sigma,' : ''} against the record.`;
  const xTicks = [[1, withSigma(found, sigma, unit)]];
  const chart =
      new Chart(parent, {xSpan: [0, 2], ySpan, xTicks, yTicks: roundTicks(ySpan, 5), label: caption});
  drawReference(chart, recorded, 'as recorded');
  drawInterval(chart, 1, found, sigma, ySpan);
  return [caption];
}

/**
 * Appends the best plot that the page holds. Each of the three returns its caption, or null if it cannot
 * draw.
 */
function showPlot(parent, {shares, trace, isCut}, amount, heading) {
  const frame = parent.appendChild(html('div', {class: 'evidence'}));
  const caption = (shares && plotShares(frame, shares)) ?? (known(trace) ? plotTrace(frame, trace) : null) ??
      plotAmount(frame, amount);
  if (!caption) frame.remove();
  const lack = isCut ? ' Its series is left out, to keep the page small.' :
                       (caption ? '' : 'The results hold nothing to plot of it.');
  parent.append(html('p', {class: 'note'}, heading, caption, lack));
}
