import type { DayCounts } from '../../adapters/postgres/overview.ts';
import { statistics, totalOf } from '../../provider/admin/overview/requests.ts';
import { html, type Markup } from '../pages/markup.ts';
import type { Console } from './frame.ts';
import { table, type Column } from './tables.ts';
import { presentWarningsView } from './warnings.ts';

const OUTCOMES = ['approved', 'denied', 'expired', 'cancelled', 'pending'] as const;
const [STEP, HEIGHT] = [40, 150];

type Part = [className: string, value: number];

/** Stacked bars, one for each day. The table below has the same figures. */
function chart(
  name: string,
  days: DayCounts[],
  partsOf: (day: DayCounts) => Part[],
  label: (total: number) => string,
): Markup {
  const sum = (parts: Part[]): number => parts.reduce((total, [, value]) => total + value, 0);
  const scale = HEIGHT / Math.max(1, ...days.map((day) => sum(partsOf(day))));
  const bars = days.map((day, at) => {
    const parts = partsOf(day);
    const topOf = (count: number): number => 20 + HEIGHT - sum(parts.slice(0, count)) * scale;
    const middle = at * STEP + STEP / 2;
    return html`${parts.map(([kind, value], index) => html`<rect class="${kind}" x="${middle - 14}" width="28" y="${topOf(index + 1)}" height="${value * scale}" />`)}
      ${sum(parts) > 0 && html`<text x="${middle}" y="${topOf(parts.length) - 5}">${label(sum(parts))}</text>`}
      <text x="${middle}" y="${HEIGHT + 38}">${Number(day.day.slice(8))}</text>`;
  });
  return html`<svg
    class="chart"
    viewBox="0 0 ${days.length * STEP} ${HEIGHT + 44}"
    role="img"
    aria-label="${name}"
  >
    ${bars}
    <line x1="0" x2="${days.length * STEP}" y1="${HEIGHT + 20}" y2="${HEIGHT + 20}" />
  </svg>`;
}

const inFewDigits = (count: number): string =>
  new Intl.NumberFormat('en', { notation: 'compact' }).format(count);
const asDuration = (seconds: number): string =>
  seconds < 100 ? `${Math.max(1, Math.round(seconds))} s` : `${Math.round(seconds / 60)} m`;

function firstSteps(admin: Console): Markup {
  return html`<section class="card">
    <h2>Your first request</h2>
    <ol>
      <li><a href="${admin.at('/clients/new')}">Register a client</a>. A name is enough.</li>
      <li>On its page, send a test request to yourself, and approve it with your passkey.</li>
      <li>
        <a href="${admin.at('/users/new')}">Add the people</a> who will approve, and give each an invitation
        link.
      </li>
    </ol>
  </section>`;
}

export function overviewPage(admin: Console): void {
  admin.page('', async () => {
    const { days, truncated } = await statistics(admin.runtime);
    const columns: Column<DayCounts>[] = [
      ['Day', ({ day }) => day],
      ...OUTCOMES.map((outcome): Column<DayCounts> => [outcome, (day) => day[outcome]]),
      ['median seconds', ({ median_seconds }) => median_seconds?.toFixed(1)],
    ];
    const content = html`<h1>Overview</h1>
      ${await presentWarningsView(admin)} ${days.every(({ approved }) => approved === 0) && firstSteps(admin)}
      <p class="quiet">
        The last ${days.length} days, by day of the month in
        UTC.${truncated && ' Only the newest 100,000 requests are counted.'}
      </p>
      <div class="charts">
        <section class="card">
          <h2>Outcomes</h2>
          ${chart('Requests by day and outcome', days, (day) => OUTCOMES.map((outcome) => [outcome, day[outcome]]), inFewDigits)}
          <p class="legend">${OUTCOMES.map((outcome) => html`<span class="${outcome}">${outcome}</span>`)}</p>
        </section>
        <section class="card">
          <h2>Median time to a decision</h2>
          ${chart('Median time to a decision by day', days, ({ median_seconds }) => [['approved', median_seconds ?? 0]], asDuration)}
        </section>
      </div>
      <details>
        <summary>The figures</summary>
        ${table(
          'Figures by day',
          columns,
          days.filter((day) => totalOf(day) > 0),
          'No requests yet.',
        )}
      </details>`;
    return { title: 'Overview', content };
  });
}
