// The ways to colour the map. Each sorts a point or a link into a class; the higher its rank, the later it is
// drawn.

const phaseColours = ['#1f6fb2', '#d9822b', '#2f9469'];
const distinctColours = [
  '#1f6fb2', '#d9822b', '#2f9469', '#8b5fbf', '#c9517c', '#23a3b5', '#8a6d3b', '#93a12e', '#5a6b8c', '#d1583a'
];
const noValue = {
  colour: '#cfd6dd',
  label: 'no value',
  rank: -1
};
const openLink = {
  colour: '#7d8a97',
  label: '× open, or without current',
  rank: -1,
  dashes: [3, 6]
};
const supplyClasses = [
  null,
  {colour: '#232b33', label: supplyNames[1], rank: 5},
  {colour: '#9b8579', label: supplyNames[2], rank: 5},
  {colour: '#d957c8', label: supplyNames[3], rank: 5},
];

/**
 * Classes between rising edges. A value on an edge goes to the calmer side; `ranks` of 3 are beyond a limit.
 */
function bands(edges, colours, ranks, unit) {
  const text = edges.map((edge) => String(Number(edge.toPrecision(4))));
  const label = (k) =>
      (k === 0 ? `under ${text[0]}` :
           k === edges.length ? `over ${text[k - 1]} ${unit}` :
                                `${text[k - 1]}–${text[k]}`);
  const classes =
      colours.map((colour, k) => ({colour, label: label(k), rank: ranks[k], isBeyond: ranks[k] === 3}));
  const isBelow = (value, k) => (ranks[k] < ranks[k + 1] ? value <= edges[k] : value < edges[k]);
  const classOf = (value) =>
      (known(value) ? classes.find((_, k) => k === edges.length || isBelow(value, k)) : noValue);
  return {classes, classOf};
}

const risingBands = (limit) => bands(
    [0.25, 0.5, 0.8, 1].map((share) => share * limit),
    ['#a5c8c4', '#4f9f9a', '#e0b341', '#e07f2e', '#c0362c'], [0, 1, 2, 2.5, 3], '%');

function voltageColouring() {
  const between = (share) => limits.lowest + share * (limits.highest - limits.lowest);
  const {classes, classOf} = bands(
      [limits.lowest, between(0.2), between(0.4), between(0.6), between(0.8), limits.highest],
      ['#c0362c', '#e58a35', '#dcc067', '#79b5a6', '#62a5d6', '#2f68b5', '#5b2a9b'],
      [3, 2, 1, 0, 1, 2, 3],
      'pu',
  );
  return {
    classes,
    isAvailable: true,
    ofPoint: (point) => supplyClasses[view.state.supply[point]] ?? classOf(worstVoltage(point))
  };
}

function loadingColouring() {
  const {classes, classOf} = risingBands(limits.loading);
  return {
    classes,
    isAvailable: periods.loading.some(known),
    ofPoint: (point) => classOf(view.state.loading[point]),
    ofLink: (link) => classOf(view.state.linkLoading[link]),
  };
}

function unbalanceColouring() {
  const {classes, classOf} = risingBands(limits.unbalance);
  return {
    classes,
    isAvailable: periods.unbalance.some(known),
    ofPoint: (point) => classOf(view.state.unbalance[point])
  };
}

/** Where secondaries are single points, a colour each would be noise, so they take their feeder's. */
function areaColouring() {
  const areaOf = network.merged === 'nothing' ? (point) => network.area[point] : feederOf;
  const shown = [...new Set(points.map(areaOf))];
  const palette = distinctColours.map((colour) => ({colour, rank: 0}));
  const classOf = new Map(shown.map((area, k) => [area, palette[k % palette.length]]));
  return {
    classes: shown.length > palette.length ?
        [] :
        shown.map((area) => ({...classOf.get(area), label: areas.name[area]})),
    isAvailable: true,
    ofPoint: (point) => classOf.get(areaOf(point)),
  };
}

const colourings = {
  voltage: voltageColouring(),
  loading: loadingColouring(),
  unbalance: unbalanceColouring(),
  area: areaColouring(),
};
