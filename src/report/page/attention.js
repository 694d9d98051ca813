// The head of the page: what needs attention, what was checked and is in order, and the extremes.

const wereChecked = (key) => periods[key].some(known);
const when = (cell) => (isSeries ? `, at ${cell('time') || `snapshot ${cell('snapshot')}`}` : '');
const startingWith = (name) => (cell) => `The first is ${cell(name)}${when(cell)}.`;

/**
 * A check reads one table. `headline` takes its number of rows, or its `count`, and `detail` the cells of its
 * first. `passed` is said of an empty one, unless the file holds nothing to check.
 */
const checks = [
  {
    id: 'wrong_model',
    isAlarm: true,
    headline: (rows) => `The model is wrong in ${counted(rows, 'area')}`,
    detail: (cell) => `The worst is ${cell('name')}${when(cell)}. Voltages there have no sigmas, ` +
        'and no reading is corrected: run mase diagnose.',
  },
  {
    id: 'unobservable_buses',
    isAlarm: true,
    headline: (rows) => counted(rows, 'unobservable bus', 'unobservable buses'),
    detail: startingWith('bus'),
  },
  {
    id: 'voltage_violations',
    isAlarm: true,
    headline: (rows) => `${counted(rows, 'bus', 'buses')} outside ${limits.lowest} to ${limits.highest} pu`,
    detail: (cell) => `The worst is ${cell('bus')}, with ${fixed(cell('voltage'), 4)} pu${when(cell)}.`,
    passed: wereChecked('lowest') &&
        `${counts.failed > 0 ? 'Known voltages' : 'Voltages'} within ${limits.lowest} to ${
                limits.highest} pu`,
  },
  {
    id: 'overloads',
    isAlarm: true,
    headline: (rows) => `${counted(rows, 'branch', 'branches')} loaded over ${limits.loading} %`,
    detail: (cell) => `The worst is ${cell('name')}, with ${fixed(cell('loading'), 1)} %${when(cell)}.`,
    passed: wereChecked('loading') && 'No overload',
  },
  {
    id: 'suspects',
    headline: (rows) => `${counted(rows, 'place')} to inspect for unmetered consumption`,
    detail: (cell) => `The likeliest is at ${cell('bus')}, with about ${fixed(cell('power'), 1)} kW.`,
    passed: 'No suspect of unmetered consumption',
  },
  {
    id: 'blind_spots',
    headline: (rows) => counted(rows, 'blind spot'),
    detail: (cell) => `The first is from bus ${cell('bus')} on: ${cell('reason')}.`,
  },
  {
    id: 'anomalies',
    headline: (rows) => `${counted(rows, 'anomaly', 'anomalies')} that theft does not explain`,
    detail: (cell) => `The first is in ${cell('area')}.`,
  },
  {
    id: 'parameters',
    headline: (rows) => counted(rows, 'corrected parameter'),
    detail: (cell) => `The first is ${cell('name')} of ${cell('element')}: ` +
        (cell('transformer') ? `it is fed by ${cell('transformer')}.` :
                               `${plain(cell('estimate'))} in place of ${plain(cell('original'))}.`),
    passed: 'No parameter changed',
  },
  {
    id: 'flagged_readings',
    count: (table) => {
      const explained = new Set(cellsOf(tableOf('meter_errors'), 'id'));
      return table.rows - cellsOf(table, 'id').filter((id) => explained.has(id)).length;
    },
    headline: (rows) => counted(rows, 'bad reading'),
    detail: (cell) => `The worst is ${cell('id')}, which read ${plain(cell('value'))} ` +
        `against ${plain(cell('estimate'))}${when(cell)}.`,
    passed: wereChecked('flagged') && counts.statistics === 1 && 'No reading flagged',
  },
  {
    id: 'bad_meters',
    count: (table) => cellsOf(table, 'snapshots').filter((snapshots) => snapshots > 1).length,
    headline: (rows) => `${counted(rows, 'meter')} wrong more than once`,
    detail: (cell) => `The worst is ${cell('id')}, in ${counted(cell('snapshots'), 'snapshot')}.`,
  },
  {
    id: 'meter_errors',
    headline: (rows) => counted(rows, 'meter error'),
    detail: (cell) => `The first is ${cell('id')}.`
  },
  {
    id: 'unbalanced_buses',
    headline: (rows) => `${counted(rows, 'bus', 'buses')} unbalanced by over ${limits.unbalance} %`,
    detail: (cell) => `The worst is ${cell('bus')}, with ${fixed(cell('unbalance'), 2)} %${when(cell)}.`,
    passed: wereChecked('unbalance') && `Unbalance within ${limits.unbalance} %`,
  },
  {
    id: 'de_energised_buses',
    headline: (rows) => counted(rows, 'de-energised bus', 'de-energised buses'),
    detail: startingWith('bus')
  },
];

/** What concerns the run as a whole. */
function runConcerns() {
  const table = tableOf('snapshots');
  const href = `#${anchorOf('snapshots')}`;
  const concerns = [];
  if (counts.finished < counts.snapshots) {
    const detail = `It holds ${grouped(counts.finished)} of ${counted(counts.snapshots, 'snapshot')}.`;
    concerns.push({isAlarm: true, href: '#about', headline: 'The run is unfinished', detail});
  }
  if (counts.failed > 0) {
    const cell = (name) => cellsOf(table, name)[0];
    const headline = `${counted(counts.failed, 'snapshot')} not fully solved`;
    concerns.push({
      isAlarm: true,
      href,
      headline,
      detail: `${isSeries ? 'The first' : 'It'} is ${asWords(cell('status'))}${when(cell)}.`
    });
  }
  if (counts.withoutReadings > 0) {
    const headline =
        `No reading at all${isSeries ? ` in ${counted(counts.withoutReadings, 'snapshot')}` : ''}`;
    concerns.push(
        {isAlarm: true, href, headline, detail: 'That estimate rests on the network\'s model alone.'});
  }
  if (counts.poorFits > 0) {
    const detail =
        `J is up to ${plain(Number(largest(periods.fit).toPrecision(3)))} times its expected value.`;
    const where = isSeries ? ` in ${counted(counts.poorFits, 'snapshot')}` : '';
    concerns.push({href, headline: `The readings fit poorly${where}`, detail});
  }
  return concerns;
}

function showAttention() {
  const concerns = runConcerns();
  const passed = counts.finished > 0 && counts.failed === 0 ?
      [isSeries ? `${counted(counts.finished, 'snapshot')} converged` : 'Converged'] :
      [];
  for (const check of checks) {
    const table = tableOf(check.id);
    const rows = table ? (check.count?.(table) ?? table.rows) : 0;
    if (rows > 0) {
      const detail = check.detail((name) => cellsOf(table, name)[0]);
      concerns.push(
          {isAlarm: check.isAlarm, href: `#${anchorOf(check.id)}`, headline: check.headline(rows), detail});
    } else if (table?.rows === 0 && check.passed) {
      passed.push(check.passed);
    }
  }
  if (tableOf('series')?.rows > counts.snapshots) {
    const scope = `The search used ${
        counted(tableOf('series').rows, 'snapshot')}; voltages and flows are of the last alone.`;
    byId('passed').after(html('p', {class: 'note'}, scope));
  }
  const item = ({isAlarm, href, headline, detail}) =>
      html('li', {class: isAlarm ? 'alarm' : ''}, html('a', {href}, headline), ' ', detail);
  byId('verdict').textContent = concerns.length > 0 ? 'Needs attention' : 'Nothing needs attention';
  byId('attention')
      .append(
          ...concerns.filter(({isAlarm}) => isAlarm).map(item),
          ...concerns.filter(({isAlarm}) => !isAlarm).map(item));
  byId('passed').append(...passed.map((text) => html('li', {}, text)));
}

function showFigures() {
  const figure = (name, value, decimals, unit, isBeyond = false) => html(
      'div',
      {class: 'card'},
      html('dt', {}, name),
      html(
          'dd', {class: isBeyond ? 'beyond' : ''}, fixed(value, decimals),
          known(value) ? html('small', {}, ` ${unit}`) : null),
  );
  const power = (name, key) => {
    const kilowatts = largest(periods[key]);
    const title = isSeries ? `Peak ${name}` : capitalised(name);
    return Math.abs(kilowatts) >= 1e4 ? figure(title, kilowatts / 1e3, 1, 'MW') :
                                        figure(title, kilowatts, Math.abs(kilowatts) < 100 ? 1 : 0, 'kW');
  };
  const [lowest, highest] = [smallest(periods.lowest), largest(periods.highest)];
  const [loading, unbalance] = [largest(periods.loading), largest(periods.unbalance)];
  const anyOutside = largest(periods.outside) > 0;
  byId('figures').append(
      figure('Lowest voltage', lowest, 3, 'pu', anyOutside && lowest < limits.lowest),
      figure('Highest voltage', highest, 3, 'pu', anyOutside && highest > limits.highest),
      figure('Largest unbalance', unbalance, 2, '%', unbalance > limits.unbalance),
      figure('Largest loading', loading, 0, '%', loading > limits.loading),
      power('demand', 'demand'),
      power('losses', 'losses'),
  );
}
