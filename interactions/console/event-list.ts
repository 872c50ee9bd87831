import type { RecordedEvent } from '../../adapters/postgres/audit-events.ts';
import { changeLines, guardLines, type FieldLine } from '../../provider/admin/overview/change-words.ts';
import { namesOf, type NameOf } from '../../provider/admin/overview/event-names.ts';
import type { Part } from '../../provider/admin/overview/event-parts.ts';
import { kindChangedBy, storyOf } from '../../provider/admin/overview/event-story.ts';
import { detailInWords } from '../../provider/admin/overview/event-words.ts';
import { html, moment, quoted, type Markup } from '../pages/markup.ts';
import type { Console } from './frame.ts';
import { link } from './tables.ts';

const capitalised = (text: string): string => text.replace(/^./, (first) => first.toUpperCase());

function sentenceView(admin: Console, parts: Part[], at: Date, nameOf: NameOf): unknown[] {
  return parts.map((part, place) => {
    const ours = (words = ''): string => (place === 0 ? capitalised(words) : words);
    if ('words' in part) return ours(part.words);
    if ('time' in part) return moment(part.time);
    if ('value' in part) return html`<code>${quoted(part.value)}</code>`;

    const { collection, id, lead, known = id } = part;
    const name = nameOf(part, at);
    const path = `/${collection}${collection === 'requests' ? '' : '/at'}/${encodeURIComponent(id)}`;
    return [
      ours(lead),
      name === undefined ? html`<code>${quoted(known)}</code>` : link(admin.at(path), name),
    ];
  });
}

const linesView = (lines: FieldLine[]): Markup | false =>
  lines.length > 0 &&
  html`<ul>
    ${lines.map(({ label, words }) => html`<li><span class="quiet">${label}:</span> ${quoted(words)}</li>`)}
  </ul>`;

function notesView({ type, detail }: RecordedEvent): unknown {
  const kind = kindChangedBy(type);
  if (!kind) return type === 'request.tightened' && html`<p>${quoted(detailInWords(type, detail) ?? '')}</p>`;
  if (!type.endsWith('.updated')) return linesView(guardLines(kind, detail));
  return (
    linesView(changeLines(kind, detail)) ||
    ('changes' in detail && html`<p class="quiet">No value changed.</p>`)
  );
}

/** Each event as a sentence with today's names, over the entry as it is stored. */
export async function eventList(admin: Console, events: RecordedEvent[]): Promise<Markup> {
  const stories = events.map((event) => ({ event, parts: storyOf(event) }));
  const references = stories.flatMap(({ parts }) => parts.filter((part) => 'collection' in part));
  const nameOf = await namesOf(admin.runtime, references);

  const items = stories.map(({ event, parts }) => {
    const byActor = admin.at(`/ledger?actor=${encodeURIComponent(event.actor)}`);
    return html`<li>
      ${moment(event.at)}
      <div>
        <p>${sentenceView(admin, parts, event.at, nameOf)}</p>
        ${notesView(event)}
        <details>
          <summary>Stored entry</summary>
          <pre>${JSON.stringify(event, null, 2)}</pre>
          <p><a href="${byActor}">All events by this actor</a></p>
        </details>
      </div>
    </li>`;
  });
  return html`<ol class="card events" aria-label="Events">
    ${items}
  </ol>`;
}
