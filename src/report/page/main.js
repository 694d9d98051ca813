// Builds the page, and opens it at the worst moment and the worst feeder.

function showHeader() {
  const name = data.attributes.network || data.file;
  document.title = `${name} · mase report`;
  byId('title').textContent = name;
  const times = cellsOf(tableOf('snapshots'), 'time');
  byId('subtitle').textContent = [
    data.file,
    counted(counts.buses, 'bus', 'buses'),
    counted(areas.name.length, 'area'),
    counts.readings > 0 ? counted(counts.readings, 'reading') : 'no readings',
    isSeries ? counted(counts.snapshots, 'snapshot') : times[0],
    isBalanced && 'balanced',
  ].filter(Boolean).join(' · ');
}

function hideSection(id) {
  byId(id).hidden = true;
  document.querySelector(`nav a[href="#${id}"]`).hidden = true;
}

function openAtTheWorst() {
  const excess = (k) =>
      Math.max(middleVoltage - (periods.lowest[k] ?? NaN), periods.highest[k] - middleVoltage);
  const period = nearest(upTo(periods.last.length), (k) => -excess(k)) ?? 0;
  view.frame = periodOf(frames, periods.snapshot[period]);
  view.state = unpackFrame(frames.packed[view.frame]);
  const departure = (point) => Math.abs(worstVoltage(point) - middleVoltage);
  // A substation's few buses make a poor first profile, unless they are at fault.
  const telling = points.filter(
      (point) => areas.level[feederOf(point)] === 'feeder' ||
          departure(point) > limits.highest - middleVoltage + 1e-4);
  const point = nearest(telling.length > 0 ? telling : points, (one) => -departure(one));
  choose({feeder: feederOf(point ?? 0)});
}

showHeader();
showAttention();
showFigures();
setUpClock();
setUpMap();
setUpProfile();
setUpTrends();
setUpTables();
showRanks();
showAbout();
if (counts.finished < 2) hideSection('trends');
if (byId('findings').childElementCount === 1) hideSection('findings');
openAtTheWorst();
if (hasWork)
  setUpWork();
else
  hideSection('work');
addEventListener('resize', () => choose({}));
