import { inBlocks } from '../../provider/evidence/approver-keys/fingerprint.ts';
import { html, type Markup } from './markup.ts';

export const fingerprintView = (fingerprint: string): Markup =>
  html`<code class="fingerprint">${inBlocks(fingerprint)}</code>`;
