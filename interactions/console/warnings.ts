import type { Warning } from '../../provider/admin/warnings/warning.ts';
import { findWarnings } from '../../provider/admin/warnings/warnings.ts';
import { countOf } from '../../provider/count-of.ts';
import { html, quoted, type Markup } from '../pages/markup.ts';
import type { Console } from './frame.ts';

const MOST_UNFOLDED = 3;

const NOUNS = {
  policies: 'policy',
  'detail-types': 'detail type',
  'api-keys': 'API key',
  'recovery-rules': 'recovery rule',
};

function warningsCard(items: Markup[]): Markup | undefined {
  if (items.length === 0) return undefined;
  const list = (part: Markup[]): Markup =>
    html`<ul>
      ${part.map((item) => html`<li>${item}</li>`)}
    </ul>`;
  const rest = items.slice(MOST_UNFOLDED);
  return html`<section class="card warnings" aria-label="Warnings">
    <h2>${countOf(items.length, 'warning')}</h2>
    ${list(items.slice(0, MOST_UNFOLDED))}
    ${
      rest.length > 0 &&
      html`<details>
        <summary>Show ${rest.length} more</summary>
        ${list(rest)}
      </details>`
    }
  </section>`;
}

/** Those of one record. */
export const warningsView = (sentences: string[] = []): Markup | undefined =>
  warningsCard(sentences.map(quoted));

/** All present ones, or those of one collection, each with the way to its record. */
export async function presentWarningsView(admin: Console, only?: string): Promise<Markup | undefined> {
  const item = ({ collection, id, message, mend }: Warning): Markup =>
    html`${quoted(message)} ${mend}
      <a href="${admin.at(`/${collection}/at/${id}`)}">Open the ${NOUNS[collection]}</a>`;
  const all = await findWarnings(admin.runtime.db, { collection: only });
  return warningsCard(all.map(item));
}
