import type { VNode } from 'preact';
import { useRef, useState } from 'preact/hooks';
import { useSize } from '../lib/size.js';
import type { Tone } from './badge.js';

const HEIGHT = 180;
const MARGIN = { top: 8, bottom: 24 };
const FLOOR = HEIGHT - MARGIN.bottom;

export interface Series {
  name: string;
  tone: Tone;
  /** One for each label; null where nothing was measured. */
  values: (number | null)[];
}

interface ChartProps {
  name: string;
  kind: 'bars' | 'lines';
  labels: string[];
  series: Series[];
  format: (value: number) => string;
  /** The smallest step of the axis: 1 for counts. */
  unit?: number;
  /** Larger units in which a step should be round, such as 60 for the minutes of seconds. */
  largerUnits?: number[];
  /** Shown over a chart without values. */
  empty: string;
}

/** A round step for the axis, of at least half the highest value. */
function stepFor(highest: number, unit: number, largerUnits: number[]): number {
  const half = Math.max(highest / 2, unit);
  const roundUnit = largerUnits.findLast((size) => size <= half) ?? 1;
  const power = roundUnit * 10 ** Math.floor(Math.log10(half / roundUnit));
  return power * ([1, 2, 3, 4, 5, 6, 8].find((factor) => factor * power >= half) ?? 10);
}

const sumAt = (series: Series[], index: number): number =>
  series.reduce((sum, { values }) => sum + (values[index] ?? 0), 0);

interface Scale {
  x: (index: number) => number;
  y: (value: number) => number;
  slot: number;
}

function bars({ values }: Series, below: Series[], { x, y, slot }: Scale): VNode {
  const width = Math.min(slot * 0.7, 28);
  const boxes = values.map((value, index) => {
    if (!value) return '';
    const base = sumAt(below, index);
    return `M${x(index) - width / 2} ${y(base)}v${Math.min(-1.5, y(base + value) - y(base))}h${width}V${y(base)}z`;
  });
  return <path class="bars" d={boxes.join('')} />;
}

function line({ values }: Series, { x, y }: Scale): VNode {
  const points = values.map((value, index) => (value === null ? '' : `${x(index)} ${y(value)}`));
  const joined = points.map((point, index) => point && `${points[index - 1] ? 'L' : 'M'}${point}`);
  return (
    <>
      <path class="line" d={joined.join('')} />
      <path class="dots" d={points.map((point) => point && `M${point}h0`).join('')} />
    </>
  );
}

/** Stacked bars, or lines. The pointer or the arrow keys pick a column, and the legend gives its values. */
export function Chart({ name, kind, labels, series, format, unit = 1, largerUnits = [], empty }: ChartProps): VNode {
  const ref = useRef<HTMLDivElement>(null);
  const { width } = useSize(ref);
  const [picked, setPicked] = useState<number>();
  const heights = kind === 'bars' ? labels.map((_, index) => sumAt(series, index)) : series.flatMap((s) => s.values);
  const highest = Math.max(0, ...heights.map((height) => height ?? 0));
  const step = stepFor(highest, unit, largerUnits);
  const ticks = highest ? [0, step, 2 * step] : [0];
  const left = 12 + 6.5 * Math.max(2, ...ticks.slice(1).map((value) => format(value).length));
  const slot = Math.max(0, width - left) / labels.length;
  const x = (index: number): number => left + slot * (index + 0.5);
  const y = (value: number): number => FLOOR - (value / (2 * step)) * (FLOOR - MARGIN.top);
  const every = Math.ceil((36 + 6 * (labels[0]?.length ?? 0)) / Math.max(slot, 1));
  const pick = (index: number): void => setPicked(Math.max(0, Math.min(labels.length - 1, index)));
  const onKeyDown = ({ key }: KeyboardEvent): void => {
    if (key === 'ArrowLeft' || key === 'ArrowRight') pick((picked ?? labels.length) + (key === 'ArrowLeft' ? -1 : 1));
  };
  const valueOf = ({ values }: Series): string => {
    const value = values[picked ?? -1];
    return value === null || value === undefined ? '–' : format(value);
  };

  return (
    <div class="chart" ref={ref}>
      <svg
        height={HEIGHT}
        role="img"
        aria-label={`${name}. ${highest ? 'The left and right arrow keys read its values.' : empty}`}
        tabindex={0}
        onKeyDown={onKeyDown}
        onPointerMove={({ clientX, currentTarget }) =>
          pick(Math.floor((clientX - currentTarget.getBoundingClientRect().left - left) / slot))
        }
        onPointerLeave={() => setPicked(undefined)}
        onBlur={() => setPicked(undefined)}
      >
        {picked !== undefined && <rect class="picked" x={x(picked) - slot / 2} width={slot} height={FLOOR} />}
        {ticks.map((value) => (
          <g key={value}>
            <path class="grid" d={`M${left} ${Math.round(y(value)) + 0.5}H${width}`} />
            <text x={left - 8} y={y(value) + 4} text-anchor="end">
              {value ? format(value) : 0}
            </text>
          </g>
        ))}
        {labels.map(
          (label, index) =>
            index % every === Math.floor(every / 3) &&
            x(index) < width - 30 && (
              <text key={index} x={x(index)} y={HEIGHT - 6} text-anchor="middle">
                {label}
              </text>
            ),
        )}
        {series.map((one, index) => (
          <g key={one.name} class={one.tone}>
            {kind === 'bars' ? bars(one, series.slice(0, index), { x, y, slot }) : line(one, { x, y, slot })}
          </g>
        ))}
      </svg>
      {!highest && <p class="chart-empty">{empty}</p>}
      <div class="legend" aria-live="polite">
        {picked !== undefined && <b>{labels[picked]}</b>}
        {series.map((one) => (
          <span key={one.name} class={one.tone}>
            {one.name} {picked !== undefined && <b>{valueOf(one)}</b>}
          </span>
        ))}
      </div>
    </div>
  );
}
