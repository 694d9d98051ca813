// Sortable tables. One that is not named here, as of a later analysis, is shown as the file has it.

const atWorst = isSeries ? ' Each row is at its worst snapshot.' : '';

/**
 * `first` leads the columns and `hidden` ones are left out. The rows start in order of the `falling` column.
 * A row's link gives the map the `colouring`.
 */
const tableStyles = {
  wrong_model: {
    title: 'Areas whose model is wrong',
    about: `Their misfit is too widespread or too lasting for bad data, or another area's affects them.${
        atWorst}`,
    first: ['name', 'model', 'objective', 'readings', 'time', 'snapshots_affected'],
    hidden:
        ['rank', 'states', 'setup_time', 'solve_time', 'statistics_time', 'rounds', 'bytes_sent', 'memory'],
  },
  suspects: {
    title: 'Suspected unmetered consumption',
    about: 'The likeliest come first.',
    first: ['bus', 'element', 'phases', 'hours', 'score', 'power', 'power_sigma', 'energy'],
  },
  parameters: {title: 'Corrected parameters', about: 'Network data that the readings contradict.'},
  voltage_violations: {
    title: 'Voltages beyond the limits',
    colouring: 'voltage',
    about: `The worst phase of each bus.${atWorst} ` +
        'Under two sigmas beyond the limit, the true voltage may well be within it.',
  },
  overloads: {
    title: 'Overloaded branches',
    colouring: 'loading',
    about: `Loading is the largest current over the rating in the network file.${atWorst}`,
    first: ['name', 'kind', 'loading', 'time'],
    hidden: ['q_to', 'p_to', 'q_loss'],
  },
  unbalanced_buses: {
    title: 'Unbalanced voltages',
    colouring: 'unbalance',
    about: `Negative over positive sequence, at three-phase buses.${atWorst}`
  },
  flagged_readings: {
    title: 'Bad readings',
    about: `Values are in V, A, kW, kvar or degrees, by kind.${atWorst}` +
        (tableOf('meter_errors')?.rows > 0 ? ' A meter error has the residual that its correction leaves.' :
                                             ''),
    first: [
      'id', 'element', 'kind', 'phase', 'value', 'estimate', 'sigma', 'normalized_residual', 'time',
      'snapshots_affected'
    ],
    hidden: ['flagged'],
  },
  bad_meters: {
    title: 'Meters by how often they are wrong',
    about: 'First and last are snapshots.',
    hidden: ['measurement']
  },
  bad_data: {
    title: 'Each gross error',
    about: 'Rivals are the readings that could be the wrong one instead.',
    hidden: ['measurement']
  },
  meter_errors: {title: 'Meter errors'},
  anomalies: {title: 'Anomalies that theft does not explain'},
  balances: {
    title: 'Energy balance of the transformers',
    falling: 'non_technical_energy',
    first: [
      'transformer', 'area', 'non_technical_energy', 'supplied_energy', 'billed_energy', 'technical_energy',
      'unmetered_energy'
    ],
  },
  blind_spots: {title: 'What cannot be seen', about: 'Each row holds from its bus on.'},
  consumers: {title: 'The smallest theft that would be seen'},
  unobservable_buses: {title: 'Unobservable buses', about: 'The readings do not determine their voltage.'},
  de_energised_buses:
      {title: 'De-energised buses', about: 'At least one phase is cut off from every source.'},
  snapshots: {
    title: 'Convergence',
    about: 'With sound readings, the objective J is near its degrees of freedom.',
    section: 'run',
    first: ['snapshot', 'time', 'status', 'iterations', 'objective', 'degrees_of_freedom'],
    hidden: ['hour']
  },
  areas: {
    title: 'Areas',
    about: isSeries ? 'Voltages, unbalance and loading are the extremes of the whole series.' : '',
    section: 'run',
    first: ['name', 'level'],
  },
  series: {title: 'The snapshots behind the search', section: 'run'},
  settings: {title: 'Taps and states', section: 'run'},
};

const rowsPerPage = 10;
const textOrder = new Intl.Collator('en', {numeric: true});
const anchorOf = (id) => `table-${data.tables.indexOf(tableOf(id))}`;
const titleOf = (table) => tableStyles[table.id]?.title ?? capitalised(asWords(table.id));

function showRow(table, row) {
  const snapshot = cellsOf(table, 'snapshot')[row];
  const frame = known(snapshot) ? periodOf(frames, snapshot) : view.frame;
  showPoint(pointOfRow(table, row), {frame, colouring: tableStyles[table.id]?.colouring ?? view.colouring});
}

/** A column has one number of decimals, for four digits of its median, unless its sizes are far apart. */
function numberFormat({cells, units}) {
  const numbers = cells.filter((cell) => typeof cell === 'number');
  if (numbers.every(Number.isInteger)) return plain;
  const sizes = numbers.map(Math.abs).filter(Boolean).sort((a, b) => a - b);
  const median = sizes[sizes.length >> 1];
  if (sizes.at(-1) > 1e3 * sizes[0] && units !== 'pu') return plain;
  const decimals = units === 'pu' ? 4 : Math.max(3 - Math.floor(Math.log10(median)), 0);
  return decimals > 6 || decimals === 0 ? plain : (value) => fixed(value, decimals);
}

function describeAttribute([name, value]) {
  if (name === 'note') return ` ${value}`;
  if (name === 'complete')
    return value === 1 ? '' : ' The search stopped at its limit, so more may be wrong.';
  return ` ${capitalised(asWords(name))}: ${plain(value)}.`;
}

class SortableTable {
  constructor(table) {
    const {about = '', first = [], hidden = [], falling} = tableStyles[table.id] ?? {};
    const place = ({name}) => (first.includes(name) ? first.indexOf(name) : first.length);
    const isShown = ({name, cells}) =>
        !hidden.includes(name) && cells.some((cell) => known(cell) && cell !== '');
    this.table = table;
    this.columns = table.columns.filter(isShown).sort((one, other) => place(one) - place(other));
    this.formats = this.columns.map(numberFormat);
    this.order = upTo(table.shown);
    this.page = 0;
    this.headers = this.columns.map((column) => this.header(column));
    this.body = html('tbody');
    this.status = html('p', {class: 'note'});
    this.filter = html(
        'input',
        {type: 'search', placeholder: 'Filter', 'aria-label': 'Filter', input: () => this.turnTo(0)});
    this.back = html('button', {type: 'button', click: () => this.turnTo(this.page - 1)}, 'Previous');
    this.on = html('button', {type: 'button', click: () => this.turnTo(this.page + 1)}, 'Next');
    this.filter.hidden = this.back.hidden = this.on.hidden = table.shown <= rowsPerPage;
    const attributes = Object.entries(table.attributes).map(describeAttribute);
    this.card = html(
        'div',
        {class: 'card', id: anchorOf(table.id), 'data-table': table.id},
        html('div', {class: 'heading'}, html('h3', {}, titleOf(table)), this.filter),
        html('p', {class: 'note'}, about, attributes),
        html(
            'div', {class: 'scroll'},
            html('table', {}, html('thead', {}, html('tr', {}, this.headers)), this.body)),
        html('div', {class: 'pager'}, this.status, this.back, this.on),
    );
    const leading = this.columns.find(({name}) => name === falling);
    if (leading) this.sortBy(leading, -1);
    this.turnTo(0);
  }

  header(column) {
    const isNumber = column.cells.some((cell) => typeof cell === 'number');
    // A longer one is a sentence, such as "V, A, kW, kvar or degrees, by kind".
    const units = column.units.length <= 8 ? html('small', {}, ` ${column.units}`) : null;
    const button = html(
        'button', {type: 'button', title: column.units, click: () => this.sortBy(column)},
        asWords(column.name), units);
    return html('th', {scope: 'col', class: isNumber ? 'number' : '', 'data-column': column.name}, button);
  }

  /** Rising, and falling at a second click. Unknown values stay last. */
  sortBy(column, direction) {
    const header = this.headers[this.columns.indexOf(column)];
    const sign = direction ?? (header.ariaSort === 'ascending' ? -1 : 1);
    for (const other of this.headers)
      other.ariaSort = other !== header ? null : sign > 0 ? 'ascending' : 'descending';
    this.order.sort((one, other) => {
      const [a, b] = [column.cells[one], column.cells[other]];
      if (!known(a) || !known(b)) return known(b) - known(a);
      return sign * (typeof a === 'number' && typeof b === 'number' ? a - b : textOrder.compare(a, b));
    });
    this.turnTo(0);
  }

  row(row) {
    const isOnMap = known(pointOfRow(this.table, row));
    const cell = ({cells}, k) => {
      const text = typeof cells[row] === 'string' ? cells[row] : this.formats[k](cells[row]);
      const content = k === 0 && isOnMap ?
          html('a', {href: '#network', click: () => showRow(this.table, row)}, text) :
          text;
      return html('td', {class: this.headers[k].className, title: cells[row] ?? ''}, content);
    };
    return html('tr', {}, this.columns.map(cell));
  }

  turnTo(page) {
    const {table} = this;
    const wanted = this.filter.value.trim().toLowerCase();
    const matches = (row) =>
        this.columns.some(({cells}) => String(cells[row] ?? '').toLowerCase().includes(wanted));
    const rows = wanted === '' ? this.order : this.order.filter(matches);
    const [first, end] = [page * rowsPerPage, Math.min((page + 1) * rowsPerPage, rows.length)];
    this.page = page;
    this.body.replaceChildren(...rows.slice(first, end).map((row) => this.row(row)));
    this.back.disabled = page === 0;
    this.on.disabled = end === rows.length;
    const range = rows.length > rowsPerPage ? `${grouped(first + 1)} to ${grouped(end)} of ` : '';
    const cut = table.shown < table.rows ?
        ` The page holds the first ${grouped(table.shown)} of ${grouped(table.rows)}.` :
        '';
    this.status.textContent = `${range}${counted(rows.length, 'row')}.${cut}`;
  }
}

function setUpTables() {
  const ids = Object.keys(tableStyles);
  const place = ({id}) => (ids.includes(id) ? ids.indexOf(id) : ids.length);
  const listed = data.tables.filter((table) => table.rows > 0 && table.id !== 'timings/ranks');
  for (const table of listed.sort((one, other) => place(one) - place(other))) {
    byId(tableStyles[table.id]?.section ?? 'findings').append(new SortableTable(table).card);
  }
}
