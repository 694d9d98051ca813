// The time slider, and the whole network's figures over a series.

const trends = [
  {
    title: 'Voltage range, pu',
    traces: {highest: 'Highest', lowest: 'Lowest'},
    limits: [limits.lowest, limits.highest]
  },
  {title: 'Demand and losses, kW', traces: {demand: 'Demand', losses: 'Losses'}, base: 0},
  {title: 'Largest loading, %', traces: {loading: 'Loading'}, limits: [limits.loading], base: 0},
  {title: 'Largest unbalance, %', traces: {unbalance: 'Unbalance'}, limits: [limits.unbalance], base: 0},
  {
    title: 'Buses beyond the limits, and bad readings',
    traces: {outside: 'Buses', flagged: 'Readings'},
    base: 0,
    leastStep: 1
  },
  {
    title: 'Convergence',
    traces: {iterations: 'Iterations', fit: 'J per degree of freedom'},
    base: 0,
    showsFailures: true
  },
];

/** Breaks at each unknown value. */
function runsOf(values) {
  const runs = [[]];
  values.forEach((value, k) => (known(value) ? runs.at(-1).push([k, value]) : runs.push([])));
  return runs.filter((run) => run.length > 0);
}

/** As many times as fit, without seconds that are zero, and without the date if all have the same. */
function timeTicks(width) {
  const last = periods.last.length - 1;
  const dateOf = (k) => momentOf(periods, k).match(/^\d+-\d\d-\d\dT/)?.[0] ?? '';
  const skipped = dateOf(0) === dateOf(last) ? dateOf(0).length : 0;
  const label = (k) =>
      momentOf(periods, k).slice(skipped).replace(/(\d\d:\d\d):00\b/, '$1').replace('T', ' ');
  const ticks = (gaps) => [...new Set(upTo(gaps + 1).map((k) => Math.round((k * last) / gaps)))].map(
      (k) => [k, label(k)]);
  // A label at an edge moves inward by up to half its width.
  const fit = (all) => all.every(
      ([k, text], place) =>
          place === 0 || (width * (k - all[place - 1][0])) / last > 1.5 * letterWidth * text.length);
  return [4, 2].map(ticks).find(fit) ?? ticks(1);
}

function drawTrend(plot, trend, keys) {
  const all = upTo(periods.last.length);
  const ySpan = spanOf([trend.base, ...(trend.limits ?? []), ...keys.flatMap((key) => periods[key])]);
  const xTicks = timeTicks(plot.clientWidth - 64);
  const chart = new Chart(plot, {
    xSpan: [0, all.at(-1)],
    ySpan,
    xTicks,
    yTicks: roundTicks(ySpan, 5, trend.leastStep),
    label: trend.title
  });
  for (const limit of trend.limits ?? []) chart.level(limit, 'limit');
  keys.forEach((key, k) => chart.stroke(runsOf(periods[key]), phaseColours[k], 1.8));
  if (trend.showsFailures)
    chart.stroke(all.filter((k) => periods.failed[k] > 0).map((k) => [[k, 0]]), '#c0362c', 7);
  const now = chart.x(periodOf(periods, frames.snapshot[view.frame]));
  chart.add('line', {class: 'cursor', x1: now, x2: now, y1: chart.box.top, y2: chart.box.bottom});
  const periodAt = (left) => nearest(all, (k) => Math.abs(chart.x(k) - left));
  chart.follow(
      (left) =>
          [momentOf(periods, periodAt(left)),
           ...keys.map((key) => `${trend.traces[key]}: ${plain(periods[key][periodAt(left)])}`)],
      (left) => choose({frame: periodOf(frames, periods.snapshot[periodAt(left)])}),
  );
}

function setUpTrends() {
  if (counts.finished < 2) return;
  for (const trend of trends) {
    const keys = Object.keys(trend.traces).filter((key) => periods[key].some(known));
    if (keys.length === 0) continue;
    const plot = html('div', {class: 'trend'});
    const legend = keys.map((key, k) => [phaseColours[k], trend.traces[key]]);
    if (trend.showsFailures && counts.failed > 0) legend.push(['#c0362c', 'Unobservable or not converged']);
    byId('charts').append(html(
        'div', {class: 'card'}, html('h3', {}, trend.title), plot,
        showLegend(html('div', {class: 'legend'}), legend)));
    view.listeners.push(() => drawTrend(plot, trend, keys));
  }
}

function setUpClock() {
  const [slider, play] = [byId('slider'), byId('play')];
  const length = frames.packed.length;
  byId('clock').hidden = !isSeries || length === 0;
  if (byId('clock').hidden) return;
  slider.max = length - 1;
  slider.addEventListener('input', () => choose({frame: slider.valueAsNumber}));
  let timer = null;
  play.addEventListener('click', () => {
    clearInterval(timer);
    timer = timer === null ? setInterval(() => choose({frame: (view.frame + 1) % length}), 400) : null;
    play.textContent = timer === null ? 'Play' : 'Pause';
  });
  view.listeners.push(() => {
    const {frame} = view;
    const covered = frames.last[frame] - (frames.last[frame - 1] ?? -1);
    slider.value = frame;
    byId('moment').textContent =
        momentOf(frames, frame) + (covered > 1 ? `, the worst of ${grouped(covered)}` : '');
  });
}
