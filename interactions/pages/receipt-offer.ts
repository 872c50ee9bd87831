import { html, moment, type Markup } from './markup.ts';

/** The ways to a receipt, on the page of its request. `url` is that of its download. */
export function receiptOffer(url: string, keptUntil: Date | string): Markup {
  return html`<p class="links">
      <a href="${url}/view">Open the receipt</a> <a href="${url}" download>Download the receipt</a>
    </p>
    <p class="quiet">The receipt is kept until ${moment(keptUntil)}.</p>`;
}
