// The work list that leads the page: a table for each kind of work, and the chosen item's words, plots and
// place.

const hasWork = data.work !== null || tableOf('blind_spots')?.rows > 0;
const work = {
  item: null,
  map: null
};

/** The items of work_items.cpp, as far as the page's tables hold their rows. */
function itemsOf(kind) {
  const table = tableOf(kind.group);
  const rowOf = (row) => (name) => cellsOf(table, name)[row];
  const isHeld = (row) => row < table.shown;
  const listed = data.work?.[kind.group].items ?? [];
  return listed.filter(({rows}) => isHeld(rows[0])).map(({rows, bus, area, plots}) => {
    const cells = rows.filter(isHeld).map(rowOf);
    const gather = (words) => [...new Set(cells.flatMap(words).filter(Boolean))];
    return {
      kind,
      subject: cells[0](kind.subject) || cells[0]('id') || '–',
      finding: gather(kind.finding).join('; '),
      details: kind.details?.(cells).filter(Boolean) ?? [],
      rivals: gather(kind.rivals),
      score: largest(cells.map((cell) => cell('score'))),
      point: pointOfRow(table, rows[0]) ?? findPoint(bus) ?? findPoint(area),
      bus: cells[0]('bus') ?? bus,
      plots: plots.filter(({row}) => isHeld(row)).map((plot) => ({...plot, cell: rowOf(plot.row)})),
    };
  });
}

class WorkTable extends SortableTable {
  constructor(kind, items) {
    const column = (name, cell) => ({name, units: '', cells: items.map(cell)});
    const briefly = ({rivals}) => (rivals.length > 1 ? `${rivals[0]} and others` : rivals[0]);
    super({
      id: kind.id,
      items,
      rows: data.work[kind.group].count,
      shown: items.length,
      attributes: {note: kind.about, ...tableOf(kind.group).attributes.complete === 0 && { complete: 0 }},
      columns: [
        column(kind.subject, ({subject}) => subject),
        column('finding', ({finding}) => finding),
        column('score', ({score}) => (known(score) ? score : null)),
        column('rivals', (item) => briefly(item) ?? ''),
      ],
    });
    this.card.id = kind.id;
  }

  row(row) {
    const item = this.table.items[row];
    const line = super.row(row);
    const click = (event) => {
      event.preventDefault();
      selectItem(item);
      if (known(item.point)) showPoint(item.point);
      byId('item').scrollIntoView({block: 'nearest'});
    };
    line.firstChild.replaceChildren(html('a', {href: '#item'}, item.subject));
    line.ariaCurrent = item === work.item;
    return furnish(Object.assign(line, {item}), {click}, []);
  }
}

function drawItemPlots() {
  const {kind, plots} = work.item;
  byId('item-plots').replaceChildren();
  for (const plot of plots)
    showPlot(
        byId('item-plots'), plot, kind.amount(plot.cell),
        plots.length > 1 ? `${kind.finding(plot.cell)}. ` : '');
}

function selectItem(item) {
  const {subject, finding, details, rivals, point, bus} = (work.item = item);
  for (const line of byId('work-tables').querySelectorAll('tbody tr')) line.ariaCurrent = line.item === item;
  const doubt = rivals.length > 0 ? `Rivals that explain the readings almost as well: ${rivals.join('; ')}.` :
                                    'No rival is listed.';
  byId('item-words')
      .replaceChildren(
          html('h3', {}, item.kind.subject === 'bus' ? `Bus ${subject}` : subject),
          ...[`${finding}.`, doubt].map((text) => html('p', {}, text)),
          html('p', {class: 'note'}, details.join(' ')));
  drawItemPlots();
  byId('item-map').hidden = !known(point);
  if (known(point)) {
    const place = `${bus ? `At bus ${bus}, in` : 'In'} ${areas.name[network.area[point]]}. `;
    byId('item-place').replaceChildren(place, linkToMap(point, 'Show on the large map'));
    work.map.approach(point);
  } else {
    byId('item-place').replaceChildren('The results do not tell its place.');
  }
  choose({point: point ?? -1});
}

const linkToMap = (point, text) =>
    (known(point) ? html('a', {href: '#network', click: () => showPoint(point)}, text) : text);
const linkToTable = (id, text) => html('a', {href: `#${anchorOf(id)}`}, text);

/** The first blind spots, and the smallest theft that the search would have seen. */
function showUnseen() {
  const say = (...parts) => byId('unseen').append(html('p', {}, ...parts));
  const spots = tableOf('blind_spots');
  const listed = upTo(Math.min(spots?.shown ?? 0, 5));
  for (const row of listed) {
    const [bus, reason] = ['bus', 'reason'].map((name) => plain(cellsOf(spots, name)[row]));
    say('From bus ', linkToMap(pointOfRow(spots, row), bus), ` on: ${reason}.`);
  }
  if (spots?.rows > listed.length)
    say(linkToTable('blind_spots', `All ${counted(spots.rows, 'blind spot')}`));
  const thefts = cellsOf(tableOf('consumers'), 'smallest_theft');
  const seen = thefts.filter(known).sort((a, b) => a - b);
  const consumers = () => linkToTable('consumers', `${counted(thefts.length, 'consumer')} listed`);
  if (seen.length > 0)
    say(`A theft under ${threeDigits(seen[seen.length >> 1])} kW may go unseen at the median of the `,
        consumers(), '.');
  if (seen.length < thefts.length)
    say(`No theft would be seen at ${grouped(thefts.length - seen.length)} of the `, consumers(), '.');
  byId('unseen').hidden = byId('unseen').childElementCount === 1;
}

function setUpWork() {
  showUnseen();
  const tabs = workKinds.filter(({group}) => tableOf(group))
                   .map((kind) => {
                     const items = itemsOf(kind);
                     const label = `${titleOf(kind)} (${grouped(data.work?.[kind.group].count ?? 0)})`;
                     const button = byId('work-kinds').appendChild(html('button', {type: 'button'}, label));
                     button.disabled = items.length === 0;
                     return {items, button, table: items.length > 0 && new WorkTable(kind, items)};
                   })
                   .filter(({table}) => table);
  byId('item').hidden = tabs.length === 0;
  if (tabs.length === 0) return;
  const open = (chosen) => {
    for (const tab of tabs) tab.table.card.hidden = !(tab.button.ariaPressed = tab === chosen);
    selectItem(chosen.table.body.firstChild?.item ?? chosen.items[0]);
  };
  for (const tab of tabs) {
    byId('work-tables').append(tab.table.card);
    tab.button.addEventListener('click', () => open(tab));
  }
  work.map = new NetworkMap(byId('item-map'));
  // A quarter of the large map's area has room for a quarter of its points.
  work.map.zoom = Math.max(1, Math.sqrt(points.length / 75));
  view.listeners.push(() => byId('item-map').hidden || work.map.draw());
  addEventListener('resize', drawItemPlots);
  open(tabs[0]);
}
