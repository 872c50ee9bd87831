import { html, type Markup } from './markup.ts';

export const fingerprintView = (fingerprint: string): Markup => html`<code class="fingerprint">${fingerprint}</code>`;
