// The results as report.cpp describes them, and what the user has chosen to see.

const data = JSON.parse(byId('data').textContent);
const {limits, counts, areas, periods, frames} = data;
const network = data.map;
const points = upTo(network.name.length);
const isBalanced = data.attributes.balanced === 1;
const isSeries = counts.snapshots > 1;
const middleVoltage = (limits.lowest + limits.highest) / 2;
const phaseNames = isBalanced ? ['Voltage'] : ['Phase a', 'Phase b', 'Phase c'];
const supplyNames = ['estimated', 'de-energised', 'not converged', 'unobservable'];

for (const column of data.tables.flatMap((table) => table.columns).filter(({name}) => name === 'area')) {
  column.cells = column.cells.map((cell) => (typeof cell === 'number' ? (areas.name[cell] ?? null) : cell));
}

const tableOf = (id) => data.tables.find((table) => table.id === id);
const cellsOf = (table, name) => table?.columns.find((column) => column.name === name)?.cells ?? [];
const momentOf = (list, k) => list.time[k] || `snapshot ${list.snapshot[k]}`;
const periodOf = (list, snapshot) => Math.max(list.last.findIndex((last) => last >= snapshot), 0);

// The file gives a consumer's phase as the number of its node.
cellsOf(tableOf('parameters'), 'name').forEach((name, row) => {
  if (name !== 'phase') return;
  for (const cells of ['original', 'estimate'].map((column) => cellsOf(tableOf('parameters'), column)))
    cells[row] = ['a', 'b', 'c'][cells[row] - 1] ?? cells[row];
  cellsOf(tableOf('parameters'), 'unit')[row] = '';
});

/** For each area, the topmost feeder above it, or where there is none, the topmost area. */
const feederOfArea = areas.name.map((_, start) => {
  const path = [start];
  for (let area = areas.upstream[start]; area >= 0 && !path.includes(area); area = areas.upstream[area])
    path.push(area);
  return path.findLast((area) => areas.level[area] === 'feeder') ?? path.at(-1);
});
const feederOf = (point) => feederOfArea[network.area[point]];
const levelOf = (point) => areas.level[network.area[point]];

/** The reverse of NetworkMap::frame(). Without a frame, all is unknown. */
function unpackFrame(packed) {
  const bytes = atob(packed ?? '');
  let at = 0;
  const plane = (step, length = points.length) => Float64Array.from({length}, () => {
    const steps = at < bytes.length ? bytes.charCodeAt(at++) + 256 * bytes.charCodeAt(at++) : 0xffff;
    return steps === 0xffff ? NaN : steps / Math.round(1 / step);
  });
  return {
    phases: upTo(3).map(() => ({voltage: plane(1e-4), sigma: plane(1e-5)})),
    unbalance: plane(0.01),
    supply: plane(1),
    loading: plane(0.1),
    linkLoading: plane(0.1, network.from.length),
    idle: plane(1, network.from.length),
  };
}

const view = {
  frame: -1,
  state: null,
  colouring: 'voltage',
  feeder: -1,
  point: -1,
  listeners: []
};

function choose(changes) {
  if (changes.frame !== undefined && changes.frame !== view.frame)
    view.state = unpackFrame(frames.packed[changes.frame]);
  Object.assign(view, changes);
  for (const listener of view.listeners) listener();
}

/** Of the phase that is furthest from the middle of the limits. */
function worstVoltage(point) {
  let worst = NaN;
  for (const {voltage} of view.state.phases) {
    const value = voltage[point];
    if (known(value) && !(Math.abs(value - middleVoltage) <= Math.abs(worst - middleVoltage))) worst = value;
  }
  return worst;
}

function describePoint(point) {
  const {phases, unbalance, supply} = view.state;
  const buses = network.buses[point];
  const lines = [
    network.name[point], buses > 1 ? `The worst of ${grouped(buses)} buses` : areas.name[network.area[point]]
  ];
  phaseNames.forEach((name, k) => {
    const [voltage, sigma] = [phases[k].voltage[point], phases[k].sigma[point]];
    if (known(voltage))
      lines.push(`${name}: ${fixed(voltage, 4)} pu${known(sigma) ? `, σ ${fixed(sigma, 5)}` : ''}`);
  });
  if (known(unbalance[point])) lines.push(`Unbalance: ${fixed(unbalance[point], 2)} %`);
  const loading = loadingAt(point);
  if (known(loading)) lines.push(`Loading: up to ${fixed(loading, 1)} %`);
  if (supply[point] > 0) lines.push(capitalised(supplyNames[supply[point]]));
  return lines;
}

/** The largest of the branches within the point or at it. */
function loadingAt(point) {
  const atPoint = (_, link) => network.from[link] === point || network.to[link] === point;
  return largest([view.state.loading[point], ...view.state.linkLoading.filter(atPoint)]);
}

const pointOfName = new Map();
for (const point of points) {
  for (const name of [network.name[point], areas.name[network.area[point]]]) {
    if (!pointOfName.has(name.toLowerCase())) pointOfName.set(name.toLowerCase(), point);
  }
}
const findPoint = (name) => pointOfName.get(String(name ?? '').toLowerCase());

/** Where a row is on the map: at its bus, or failing that, in its area. */
function pointOfRow(table, row) {
  const names = table.id === 'areas' ? ['name'] : ['bus', 'to_bus', 'from_bus', 'area'];
  return names.map((name) => findPoint(cellsOf(table, name)[row])).find(known);
}
