// Goes into a report ahead of its scripts. It uses the page as a reader would, and then replaces it with what
// it saw, a line a fact, for Chromium's --dump-dom.
'use strict';
{
  const lines = [];
  const say = (name, value) => lines.push(`${name}: ${value}`);
  const one = (selector) => document.querySelector(selector);
  const all = (selector) => [...document.querySelectorAll(selector)];
  const texts = (selector) => all(selector).map((node) => node.textContent).join('|');
  addEventListener('error', (event) => say('error', event.error?.stack ?? event.message));
  addEventListener('securitypolicyviolation', (event) => say('error', `asked for ${event.blockedURI}`));

  const enter = (selector, value, event) => {
    one(selector).value = value;
    one(selector).dispatchEvent(new Event(event));
  };

  const hover = (node, across, down) => {
    const {left, top, width, height} = node.getBoundingClientRect();
    const place = {clientX: left + across * width, clientY: top + down * height};
    node.dispatchEvent(new PointerEvent('pointermove', place));
  };

  const driveColourings = () => {
    const buttons = all('#colourings button:enabled');
    const pictures = buttons.map((button) => {
      button.click();
      return one('#map').toDataURL();
    });
    say('colourings', `${texts('#colourings button:enabled')} in ${new Set(pictures).size} pictures`);
    buttons[0].click();
  };

  const driveSlider = () => {
    const seen = [0, one('#slider').max].map((frame) => {
      enter('#slider', frame, 'input');
      const ends = (link) => [network.from, network.to].map((end) => network.name[end[link]]).join('-');
      const open = upTo(network.from.length).filter(isOpen).map(ends).join('|');
      return {
        open,
        moment: texts('#moment'),
        map: one('#map').toDataURL(),
        profile: one('#profile').innerHTML
      };
    });
    const changed = ['map', 'profile'].filter((part) => seen[0][part] !== seen[1][part]);
    say('open', seen.map(({open}) => open).join(' then '));
    say('slider', `${seen[0].moment} to ${seen[1].moment} changes ${changed.join(' and ')}`);
  };

  const driveTable = (card) => {
    const firstColumn = () => texts(`#${card.id} td:first-child`);
    say(card.dataset.table, firstColumn());
    for (const header of card.querySelectorAll('th')) {
      for (const _ of ['rising', 'falling']) {
        header.firstChild.click();
        say(`${card.dataset.table} by ${header.dataset.column} ${header.ariaSort}`, firstColumn());
      }
    }
    card.querySelector('td a')?.click();
  };

  const driveWork = () => {
    say('leads with', one('main > section:not([hidden])').id);
    say('kinds', texts('#work-kinds button'));
    say('unseen', texts('#unseen p'));
    for (const button of all('#work-kinds button:enabled')) {
      button.click();
      say('work note', texts('#work-tables .card:not([hidden]) .note'));
      for (const row of all('#work-tables .card:not([hidden]) tbody tr')) {
        row.querySelector('a').click();
        const name = texts('#work [aria-current=true] a');
        say(`${name} says`, texts('#item-words p'));
        say(`${name} is at`, `${network.name[view.point] ?? 'no point'}|${texts('#item-place')}`);
        say(`${name} plots`, texts('#item-plots p'));
        for (const chart of all('#item-plots svg')) {
          say(`${name} is labelled`, texts('#item-plots text:not([text-anchor=end]):not(:empty)'));
          showTip({clientX: 0, clientY: 0});
          hover(chart, 0.99, 0.5);
          say(`${name} ends with`, texts('#tip div'));
        }
        if (/NaN|undefined|null|Infinity/.test(one('#item').innerHTML))
          say('error', `${name} is not fit to be shown`);
      }
    }
  };

  const drive = () => {
    for (const id of ['title', 'verdict', 'map-note', 'profile-note']) say(id, texts(`#${id}`));
    for (const item of all('#attention li, #passed li, #notes li')) say(item.parentNode.id, item.textContent);
    say('opens at', texts('#moment'));
    say('figures', texts('#figures dd'));
    say('ranks', texts('.rank span:first-child:not([style])'));
    say('profile-legend', texts('#profile-legend span'));
    driveColourings();
    if (!one('#clock').hidden) driveSlider();
    for (const {value} of all('#feeder option')) enter('#feeder', value, 'change');
    say('feeders', texts('#feeder option'));
    // The address names a bus to look up.
    enter('#find', decodeURIComponent(location.hash.slice(1)), 'change');
    if (view.point >= 0) {
      const map = one('#map');
      hover(map, networkMap.x[view.point] / map.clientWidth, networkMap.y[view.point] / map.clientHeight);
      say('tip', texts('#tip div'));
    }
    for (const chart of all('.trend svg')) {
      const boxes = [...chart.querySelectorAll('text[text-anchor=middle]')]
                        .filter((text) => text.textContent !== '')
                        .map((text) => text.getBBox());
      if (boxes.some((box, k) => k > 0 && box.x < boxes[k - 1].x + boxes[k - 1].width))
        say('error', 'times overlap');
    }
    say('times', texts('.card:first-child > .trend text[text-anchor=middle]'));
    for (const chart of all('svg')) hover(chart, 0.5, 0.5);
    driveWork();
    all('[data-table]').forEach(driveTable);
    say('scripts', document.scripts.length);
    say('images', document.images.length);
    if (/NaN|undefined|Infinity/.test(one('main').innerHTML)) say('error', 'a value is not fit to be shown');
    say('driven', 'to the end');
  };

  addEventListener('load', () => {
    try {
      drive();
    } catch (error) {
      say('error', error.stack);
    }
    document.documentElement.replaceChildren(
        `\n${lines.join('\n').replaceAll('<', '‹').replaceAll('>', '›')}\n`);
  });
}
