import type { ReactNode } from 'react';
import { Link } from 'react-router';
import { labelOf, Plain, toneOf } from '../ui/text.js';

export interface Period {
  seconds: number;
  steps: number;
}

const OUTCOMES = ['allow', 'approval_required', 'deny'];

export function OutcomesOverTime({
  counts,
  period: { seconds, steps },
}: {
  counts: { time: string; value?: string; count: number }[];
  period: Period;
}): ReactNode {
  const last = Math.floor(Date.now() / 1000 / seconds);
  const sum = (wanted: (each: (typeof counts)[number]) => boolean): number =>
    counts.filter(wanted).reduce((total, { count }) => total + count, 0);
  const columns = Array.from({ length: steps }, (_, at) => {
    const start = (last - steps + 1 + at) * seconds * 1000;
    return {
      start,
      parts: OUTCOMES.map((outcome) => sum(({ time, value }) => value === outcome && Date.parse(time) === start)),
    };
  });
  const highest = Math.max(1, ...columns.map(({ parts }) => parts.reduce((a, b) => a + b)));
  const magnitude = 10 ** Math.floor(Math.log10(highest));
  const top = Math.ceil(highest / magnitude / 2) * magnitude * 2;
  const when = (start = 0): string =>
    new Date(start).toLocaleString(
      'en-GB',
      seconds * steps > 86_400 ? { day: 'numeric', month: 'short' } : { hour: '2-digit', minute: '2-digit' },
    );
  const totals = OUTCOMES.map((outcome) => [outcome, sum(({ value }) => value === outcome)] as const);
  return (
    <figure className="stack">
      <div
        className="chart"
        role="img"
        aria-label={`Decisions over time: ${totals.map(([outcome, total]) => `${total} ${labelOf(outcome)}`).join(', ')}`}
      >
        <div className="axis y">
          {[top, top / 2, 0].map((tick) => (
            <span key={tick}>{tick.toLocaleString('en', { notation: 'compact' })}</span>
          ))}
        </div>
        <div className="plot">
          {columns.map(({ start, parts }) => (
            <div
              key={start}
              title={`${new Date(start).toLocaleString('sv')}: ${OUTCOMES.map((outcome, at) => `${parts[at] ?? 0} ${labelOf(outcome)}`).join(', ')}`}
            >
              {parts.map(
                (part, at) =>
                  part > 0 && (
                    <span
                      key={at}
                      className={`fill ${toneOf(OUTCOMES[at] ?? '')}`}
                      style={{ height: `${(100 * part) / top}%` }}
                    />
                  ),
              )}
            </div>
          ))}
        </div>
        <div className="axis x">
          {[0, 0.25, 0.5, 0.75, 1].map((share) => (
            <span key={share}>{when(columns[Math.round(share * (steps - 1))]?.start)}</span>
          ))}
        </div>
      </div>
      <figcaption className="row legend">
        {totals.map(([outcome, total]) => (
          <span key={outcome}>
            <i className={`fill ${toneOf(outcome)}`} /> {labelOf(outcome)} <strong>{total.toLocaleString('en')}</strong>
          </span>
        ))}
      </figcaption>
    </figure>
  );
}

export function Bars({ bars }: { bars: { label: string; value: number; tone: string; to?: string }[] }): ReactNode {
  const highest = Math.max(1, ...bars.map(({ value }) => value));
  return (
    <ul className="bars">
      {bars.map(({ label, value, tone, to }) => (
        <li key={label}>
          {to === undefined ? (
            <span>
              <Plain text={label} />
            </span>
          ) : (
            <Link to={to} title={label}>
              <Plain text={label} />
            </Link>
          )}
          <span className="track">
            {value > 0 && <span className={`fill ${tone}`} style={{ width: `${(100 * value) / highest}%` }} />}
          </span>
          <strong>{value.toLocaleString('en')}</strong>
        </li>
      ))}
    </ul>
  );
}
