// Time per rank, what the page merged or cut, and how the results were made.

/** With more ranks than bars, a bar is the slowest of several in a row. */
function showRanks() {
  const mostBars = 32;
  const table = tableOf('timings/ranks');
  byId('ranks').hidden = !table;
  if (!table) return;
  const stages = table.columns.filter(({units}) => units === 's');
  const total = (rank) => stages.reduce((sum, {cells}) => sum + cells[rank], 0);
  const ranks = upTo(table.shown);
  const longest = largest(ranks.map(total));
  const each = Math.ceil(ranks.length / mostBars);
  const colour = (k) => distinctColours[k % distinctColours.length];
  for (let first = 0; first < ranks.length; first += each) {
    const rank = nearest(ranks.slice(first, first + each), (one) => -total(one));
    const part = ({name, cells}, k) => html('span', {
      style: `width:${(100 * cells[rank]) / longest}%;background:${colour(k)}`,
      title: `${asWords(name)}: ${plain(cells[rank])} s`
    });
    const memory = `${fixed(total(rank), 3)} s, ${grouped(cellsOf(table, 'peak_memory')[rank] / 1e6)} MB`;
    byId('ranks').append(html(
        'div', {class: 'rank'}, html('span', {}, `Rank ${rank}`), html('div', {}, stages.map(part)),
        html('span', {}, memory)));
  }
  const legend =
      stages.map(({name, cells}, k) => [colour(k), `${asWords(name)} ${fixed(largest(cells), 3)} s`]);
  const merged = each > 1 ? ` Each bar is the slowest of ${each} ranks in a row.` : '';
  byId('ranks').append(
      showLegend(html('div', {class: 'legend'}), legend),
      html(
          'p', {class: 'note'},
          `Wall time, with any waiting for other ranks, and peak memory. ` +
              `The legend gives each stage's longest.${merged}`),
  );
}

function pageNotes() {
  const notes = [];
  const say = (applies, text) => applies && notes.push(text);
  const merged = network.merged === 'areas' ? 'area' : 'secondary network';
  const finished = counted(counts.finished, 'snapshot');
  say(true, `The alerts and the extremes cover every bus, branch and reading in ${finished}.`);
  say(counts.finished < counts.snapshots,
      'Unfinished snapshots are left out; the run\'s command with --resume completes an estimate.');
  say(counts.failed > 0,
      'A voltage that is unobservable or did not converge is not held against the limits.');
  say(counts.unknownDemands > 0,
      `The total demand is unknown in ${counted(counts.unknownDemands, 'snapshot')}, ` +
          'where a load is unobservable or the estimate did not converge.');
  say(
      network.merged !== 'nothing',
      `The map and the profiles show ${grouped(counts.buses)} buses as ${counted(points.length, 'point')}: ` +
          `each ${merged} is one, with its worst voltage on each phase.`,
  );
  say(frames.last.length < counts.finished,
      `The slider has ${grouped(frames.last.length)} of the ${finished}, each the worst of its period.`);
  say(periods.last.length < counts.finished,
      `The charts merge the ${finished} into ${grouped(periods.last.length)} periods, ` +
          'and show the worst of each figure.');
  say(isSurveyed && locatedPoints < points.length,
      `Points without coordinates (${grouped(points.length - locatedPoints)}) ` +
          'stand with a neighbour, or are not drawn if none has any.');
  say(counts.branches === 0, 'The file has no flows, so the page has no lines, loading or losses.');
  say(counts.finished > 0 && counts.statistics === 0,
      'The file has no statistics, so the page has no uncertainties and no test of each reading.');
  for (const table of data.tables) {
    say(table.shown < table.rows,
        `“${titleOf(table)}” is cut to the first ${grouped(table.shown)} of ${counted(table.rows, 'row')}.`);
    say(table.omitted.length > 0,
        `“${titleOf(table)}” leaves out what changes with time: ${table.omitted.map(asWords).join(', ')}.`);
  }
  say(true, 'The command mase export gives any group of the results in full, as CSV.');
  return notes;
}

function showAbout() {
  byId('notes').append(...pageNotes().map((note) => html('li', {}, note)));
  for (const [name, value] of Object.entries(data.attributes)) {
    if (value !== '') byId('provenance').append(html('dt', {}, asWords(name)), html('dd', {}, String(value)));
  }
}
