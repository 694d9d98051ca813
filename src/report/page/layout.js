// Where each point stands on the map, and how far it is from its source.

const hasLinks = network.from.length > 0;

/**
 * Without flows the file has no branches; each point then hangs on its area's first, and that on the area
 * above.
 */
function pairsOfPoints() {
  if (hasLinks) return network.from.map((from, link) => [from, network.to[link]]);
  const heads = new Map(points.map((point) => [network.area[point], point]).reverse());
  return points.map((point) => {
    const area = network.area[point];
    return [heads.get(area) === point ? (heads.get(areas.upstream[area]) ?? point) : heads.get(area), point];
  });
}

/**
 * A breadth-first forest from the sources. It takes a tie between two feeders, or a link that is idle at
 * first, only where nothing else leads.
 */
function spanningTree() {
  const neighbours = points.map(() => []);
  pairsOfPoints().forEach(([from, to], link) => {
    neighbours[from].push([to, link]);
    neighbours[to].push([from, link]);
  });
  const {idle} = unpackFrame(frames.packed[0]);
  const isTie = (from, to, link) =>
      idle[link] === 1 || (feederOf(from) !== feederOf(to) && levelOf(from) !== 'substation');
  const parent = points.map(() => undefined);
  const order = [];
  let next = 0;
  const reach = (point, from) => {
    if (parent[point] !== undefined) return;
    parent[point] = from;
    order.push(point);
  };
  const ties = [];
  const spread = () => {
    while (next < order.length || ties.length > 0) {
      if (next === order.length) {
        reach(...ties.pop());
        continue;
      }
      const from = order[next++];
      for (const [to, link] of neighbours[from]) {
        if (isTie(from, to, link))
          ties.push([to, from]);
        else
          reach(to, from);
      }
    }
  };
  for (const source of network.sources) reach(source, -1);
  for (const point of points) {
    spread();
    reach(point, -1);
  }
  spread();
  return {parent, order};
}

const tree = spanningTree();

/** By link. An idle link on a loop is shown as open; any other may just lead to no load. */
function linksOnLoops() {
  const depth = points.map(() => 0);
  for (const point of tree.order) depth[point] = (depth[tree.parent[point]] ?? 0) + 1;
  const childOf = (one, other) =>
      (tree.parent[one] === other     ? one :
           tree.parent[other] === one ? other :
                                        -1);
  const children = network.from.map((from, link) => childOf(from, network.to[link]));
  // Each link outside the tree closes a loop with the paths from its ends to where they meet, or to two
  // sources.
  const onLoop = new Set([-1]);
  children.forEach((child, link) => {
    if (child >= 0) return;
    for (let [one, other] = [network.from[link], network.to[link]]; one !== other; one = tree.parent[one]) {
      if ((depth[one] ?? 0) < (depth[other] ?? 0)) [one, other] = [other, one];
      onLoop.add(one);
    }
  });
  return children.map((child) => onLoop.has(child));
}

const isOnLoop = linksOnLoops();
const isOpen = (link) => isOnLoop[link] && view.state.idle[link] === 1;

/** Depth runs to the right, and each leaf has a row; a point stays in the row of its largest subtree. */
function schematicPositions() {
  const leaves = points.map(() => 0);
  const heir = points.map(() => -1);
  for (const point of tree.order.toReversed()) {
    leaves[point] ||= 1;
    const parent = tree.parent[point];
    if (parent < 0) continue;
    leaves[parent] += leaves[point];
    if (heir[parent] < 0 || leaves[point] > leaves[heir[parent]]) heir[parent] = point;
  }
  const [depth, free, row] = upTo(3).map(() => points.map(() => 0));
  let rows = 0;
  for (const point of tree.order) {
    const parent = tree.parent[point];
    if (parent < 0) {
      row[point] = rows;
      rows += leaves[point];
    } else {
      depth[point] = depth[parent] + 1;
      row[point] = heir[parent] === point ? row[parent] : free[parent];
      if (heir[parent] !== point) free[parent] += leaves[point];
    }
    free[point] = row[point] + (heir[point] < 0 ? 1 : leaves[heir[point]]);
  }
  const width = Math.max(largest(depth), 1);
  return {x: depth.map((steps) => (1.7 * steps) / width), y: row.map((number) => -number / rows)};
}

/** A point without coordinates stands with a neighbour that has them, or else is not drawn. */
function surveyedPositions() {
  const [x, y] = [network.x, network.y].map((values) => values.map((value) => value ?? NaN));
  const copy = (from, to) => {
    if (from >= 0 && to >= 0 && !known(x[to])) [x[to], y[to]] = [x[from], y[from]];
  };
  for (const point of tree.order.toReversed()) copy(point, tree.parent[point]);
  for (const point of tree.order) copy(tree.parent[point], point);
  return {x, y};
}

const locatedPoints = network.x.filter(known).length;
const isSurveyed = 2 * locatedPoints >= points.length &&
    [network.x, network.y].some((axis) => largest(axis) > smallest(axis));
const position = isSurveyed ? surveyedPositions() : schematicPositions();

/** Along the tree: in the units of the coordinates, or without them, in branches. */
const distanceFromSource = points.map(() => 0);
for (const point of tree.order) {
  const parent = tree.parent[point];
  if (parent < 0) continue;
  const span = Math.hypot(position.x[point] - position.x[parent], position.y[point] - position.y[parent]);
  distanceFromSource[point] = distanceFromSource[parent] + (isSurveyed ? span || 0 : 1);
}
