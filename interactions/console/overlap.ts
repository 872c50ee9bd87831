import type { Json } from '../../provider/input/json.ts';
import { html, type Markup } from '../pages/markup.ts';

/** The choice of how long a secret outlasts its rotation. */
export function overlapField(label: string): Markup {
  return html`<label for="overlap">${label}</label>
    <select id="overlap" name="overlap">
      <option value="86400">a day</option>
      <option value="604800">a week</option>
      <option value="0">no longer</option>
    </select>`;
}

/** What is not a number is passed on to be refused. As a number, an empty field would end the old secret at once. */
export const overlapIn = ({ overlap = '' }: Json): unknown =>
  typeof overlap === 'string' && /^\d+$/.test(overlap) ? Number(overlap) : overlap;
