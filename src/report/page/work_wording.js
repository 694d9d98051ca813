// What the work list says of a finding. Each function takes `cell`, which gives a row's cell by its column.

const notProof = 'This is evidence for an inspection, not proof of theft.';

const threeDigits = (value) => plain(typeof value === 'number' ? Number(value.toPrecision(3)) : value);
const withUnit = (text, unit) => (unit ? `${text} ${unit}` : text);
const withSigma = (value, sigma, unit) =>
    withUnit(known(sigma) ? `${plain(value)} ± ${threeDigits(sigma)}` : plain(value), unit);
const readingUnit = (kind) => ({v: 'V', i: 'A', p: 'kW', q: 'kvar'})[kind] ?? 'degrees';
const partsOf = (text, separator) => (text ? text.split(separator) : []);

function describeRecord(cell) {
  const [name, original, estimate] = ['name', 'original', 'estimate'].map(cell);
  const found = withSigma(estimate, cell('sigma'), cell('unit'));
  const state = (status) => (status === 0 ? 'open' : 'closed');
  if (name === 'status') return `Is ${state(estimate)}, but recorded as ${state(original)}`;
  if (name === 'transformer') return `Is fed by ${cell('transformer')}, not as recorded`;
  if (name === 'generation') return `Has unregistered generation of ${found}`;
  return `Has ${name} ${found}, but ${plain(original)} is recorded`;
}

function describeMeterFault(cell) {
  const [name, estimate, snapshot] = ['name', 'estimate', 'snapshot'].map(cell);
  const moment = known(snapshot) && snapshot >= 0 ? timeOf(snapshot) : null;
  const since = moment ? ` from ${moment}` : '';
  if (name === 'frozen') return `Frozen for ${counted(estimate ?? 0, 'snapshot')}${since}`;
  if (name === 'clock')
    return `Values are stored ${plain(Math.abs(estimate))} minutes ${estimate < 0 ? 'early' : 'late'}${
        since}`;
  if (name === 'reversed') return `Reversed${since}`;
  const unit = name === 'gain' ? '%' : readingUnit(cell('kind'));
  const amount = known(estimate) ? ` of ${withSigma(estimate, cell('sigma'), unit)}` : '';
  const fault = name === 'gain' ? 'Scale error' : capitalised(name ?? 'error');
  return `${fault}${amount}${moment && name === 'gross error' ? ` at ${moment}` : since}`;
}

/** Where a search lists all the consumers of a bus, `consumers` counts them, and none is singled out. */
const singledOut = (cell) => (cell('consumers') > 1 ? '' : (cell('element') ?? ''));

function describeDoor(cell) {
  return [
    capitalised(cell('cause') || 'unmetered consumption'),
    known(cell('power')) &&
        `of ${withSigma(Number(cell('power').toPrecision(3)), cell('power_sigma'), 'kW')}`,
    singledOut(cell) && `at ${singledOut(cell)}`,
    cell('phases') && `on ${cell('phases')}`,
    cell('hours') && cell('hours') !== 'all' && `in hours ${cell('hours')}`,
    cell('since') && `since ${cell('since')}`,
  ].filter(Boolean)
      .join(' ');
}

function doorDetails([cell]) {
  const isNamed = singledOut(cell) !== '';
  const others = partsOf(cell('consumers') > 1 ? cell('element') : cell('others'), ' ').join(', ');
  return [
    !isNamed && 'The evidence singles out no consumer.',
    others && `${isNamed ? 'Other consumers' : 'Consumers'} on this bus: ${others}.`,
    known(cell('energy')) && `Energy over the series: ${threeDigits(cell('energy'))} kWh.`,
    notProof,
  ];
}

const listedRivals = (cell) => partsOf(cell('rivals'), '; ');

/**
 * Each kind of work is a group of the results. `subject` is the column that names an item, and `details`
 * takes all its rows. `amount` gives what was recorded and what was found, for a row with no series to plot.
 */
const workKinds = [
  {
    id: 'records_to_mend',
    group: 'parameters',
    subject: 'element',
    about: 'Network data that the readings contradict.',
    finding: describeRecord,
    rivals: listedRivals,
    amount: (cell) =>
        ({recorded: cell('original'), found: cell('estimate'), sigma: cell('sigma'), unit: cell('unit')}),
  },
  {
    id: 'meters_to_visit',
    group: 'meter_errors',
    subject: 'element',
    about: 'One visit covers all the readings of a meter.',
    finding: describeMeterFault,
    details: (cells) => [`Readings: ${[...new Set(cells.map((cell) => plain(cell('id'))))].join(', ')}.`],
    rivals: listedRivals,
    amount: (cell) => ({
      recorded: 0,
      found: cell('estimate'),
      sigma: cell('sigma'),
      unit: {gain: '%', reversed: '%', clock: 'minutes', frozen: 'snapshots'}[cell('name')] ??
          readingUnit(cell('kind')),
    }),
  },
  {
    id: 'doors_to_inspect',
    group: 'suspects',
    subject: 'bus',
    about: notProof,
    finding: describeDoor,
    details: doorDetails,
    rivals: (cell) =>
        [...partsOf(cell('other_causes'), '; '),
         ...partsOf(cell('neighbours'), ' ').map((bus) => `bus ${bus}`)],
    amount: (cell) => ({recorded: 0, found: cell('power'), sigma: cell('power_sigma'), unit: 'kW'}),
  },
];
