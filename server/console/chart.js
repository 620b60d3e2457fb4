import {note} from './dom.js';
import {compact, number, time} from './format.js';

const height = 168;
const color = name => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

// An axis has as many steps as its twin, so that both sit on one grid.
const steps = 4;

function roundedTop(most) {
  const least = Math.max(most / steps, 1), power = 10 ** Math.floor(Math.log10(least));
  return steps * [1, 2, 3, 4, 5, 6, 8, 10].map(n => n * power).find(step => step >= least);
}

function timeLabels(_, ticks, __, ___, step) {
  return ticks.map(time).map(text => step >= 86400 || text.endsWith('00:00:00') ? text.slice(5, 10) : text.slice(11, 16));
}

/** A Chart shows one unit's totals as bars and its peaks as a line. */
export class Chart {
  constructor(container, unit, onSelect) {
    Object.assign(this, {container, unit, onSelect});
    new ResizeObserver(() => this.plot?.setSize({width: container.clientWidth, height})).observe(container);
    matchMedia('(prefers-color-scheme: dark)').addEventListener('change', () => this.plot?.redraw(false, true));
  }

  /** `data` is the start, total and peak of each step of `range`. */
  show(data, range) {
    this.plot?.destroy();
    this.plot = null;
    this.container.replaceChildren();
    if (data[1].some(Boolean)) {
      this.plot = new uPlot(this.options(range), data, this.container);
    } else {
      this.container.append(note('empty', `No ${this.unit.toUpperCase()} in this range.`));
    }
  }

  options({from, to, step}) {
    const unit = this.unit.toUpperCase(), own = () => color(this.unit), peak = () => color('peak');
    const axis = {stroke: () => color('muted'), font: '11px system-ui, sans-serif', ticks: {show: false}, grid: {show: false}};
    const amounts = {
      ...axis, size: 44, values: (_, ticks) => ticks.map(compact),
      splits: (_, __, ___, top) => Array.from({length: steps + 1}, (_, i) => top * i / steps),
    };
    const scale = {range: (_, __, most) => [0, roundedTop(most)]};
    const value = (_, n) => n == null ? '' : number(n);
    return {
      width: this.container.clientWidth, height, padding: [10, 0, 0, 0],
      tzDate: seconds => uPlot.tzDate(new Date(seconds * 1000), 'Etc/UTC'),
      cursor: {y: false, sync: {key: 'usage'}, drag: {setScale: false}},
      hooks: {setSelect: [plot => this.select(plot)]},
      scales: {x: {range: [from - step / 2, to - step / 2]}, y: scale, peak: scale},
      axes: [
        {...axis, size: 26, space: 64, values: timeLabels},
        {...amounts, grid: {stroke: () => color('line'), width: 1}},
        {...amounts, scale: 'peak', side: 1, stroke: peak},
      ],
      series: [
        {value: (_, seconds) => seconds == null ? '' : `${time(seconds).slice(5, 16)} UTC`},
        {label: `${unit} per ${stepName(step)}`, value, stroke: own, fill: () => `${own()}99`, width: 0, points: {show: false}, paths: uPlot.paths.bars({size: [0.75, 24]})},
        {label: 'Max per second', value, scale: 'peak', stroke: peak, width: 2, points: {show: false}},
      ],
    };
  }

  select(plot) {
    const {left, width} = plot.select;
    if (width > 4) this.onSelect(plot.posToVal(left, 'x'), plot.posToVal(left + width, 'x'));
  }
}

function stepName(seconds) {
  const [size, name] = [[86400, 'day'], [3600, 'hour'], [60, 'minute']].find(([size]) => seconds >= size);
  return seconds === size ? name : `${seconds / size} ${name}s`;
}
