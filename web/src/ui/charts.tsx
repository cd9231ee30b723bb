import { capitalize, count, day, percent } from '../format';
import { toneOf } from './parts';

/** The least round step of which four reach the highest value. */
function stepFor(highest: number) {
  const least = Math.max(highest / 4, 1);
  const power = 10 ** Math.floor(Math.log10(least));
  return power * ([1, 2, 3, 4, 5, 6, 8].find((factor) => factor * power >= least) ?? 10);
}

interface DailyChartProps {
  label: string;
  days: { date: string; value: number }[];
  format: (value: number) => string;
  formatAxis?: (value: number) => string;
}

export function DailyChart({ label, days, format, formatAxis = format }: DailyChartProps) {
  const step = stepFor(Math.max(...days.map(({ value }) => value)));
  const marks = [0, 1, 2].map((i) => days[Math.round((i * (days.length - 1)) / 2)]?.date ?? '');
  return (
    <figure aria-label={label}>
      <div class="chart" aria-hidden="true">
        <div class="chart-values">
          {[4, 3, 2, 1, 0].map((i) => (
            <span key={i}>{formatAxis(i * step)}</span>
          ))}
        </div>
        <div class="chart-bars">
          {days.map(({ date, value }) => (
            <div key={date} data-tip={`${day(date)}: ${format(value)}`}>
              <span style={{ height: `${(25 * value) / step}%` }} />
            </div>
          ))}
        </div>
        <div class="chart-days">
          {marks.map((date) => (
            <span key={date}>{day(date)}</span>
          ))}
        </div>
      </div>
      <ul class="unseen">
        {days.map(({ date, value }) => (
          <li key={date}>
            {day(date)}: {format(value)}
          </li>
        ))}
      </ul>
    </figure>
  );
}

export function Period({ days, onPick }: { days: number; onPick: (days: number) => void }) {
  return (
    <div class="segments" role="group" aria-label="Period">
      {[7, 30, 90].map((n) => (
        <button key={n} aria-pressed={n === days} onClick={() => onPick(n)}>
          {n} days
        </button>
      ))}
    </div>
  );
}

/** How a whole divides among statuses. */
export function Breakdown({ counts }: { counts: Record<string, number> }) {
  const parts = Object.entries(counts);
  const total = parts.reduce((sum, [, n]) => sum + n, 0);
  return (
    <>
      <div class="shares" aria-hidden="true">
        {parts.map(
          ([status, n]) =>
            n > 0 && <span key={status} class={`fill ${toneOf(status)}`} style={{ flexGrow: String(n) }} />,
        )}
      </div>
      <ul class="legend">
        {parts.map(([status, n]) => (
          <li key={status}>
            <span class={`fill ${toneOf(status)}`} />
            {capitalize(status)}
            <strong>{count(n)}</strong>
            <span class="muted">{percent(n, total)}</span>
          </li>
        ))}
      </ul>
    </>
  );
}
