import type { History } from '../../provider/approvers/account/history.ts';
import { fingerprintView } from '../pages/fingerprint.ts';
import { html, moment, quoted, type Markup } from '../pages/markup.ts';
import type { Site } from '../pages/site.ts';

export function historyView(site: Site, { entries, older }: History): Markup {
  return html`<h2 id="history">History of your account</h2>
    <p class="quiet">
      If you did not do something here or ask for it, tell your security team, or an admin who had no part in
      it.
    </p>
    <ul class="history account-history">
      ${entries.map(
        ({ at, sentence, fingerprint }) =>
          html`<li>
            ${quoted(sentence)} ${fingerprint !== undefined && fingerprintView(fingerprint)}
            <small>${moment(at)}</small>
          </li>`,
      )}
      ${entries.length === 0 && html`<li class="quiet">Nothing earlier is kept.</li>`}
    </ul>
    ${older && html`<p><a href="${site.at(`/account?before=${older}#history`)}">Older changes</a></p>`}`;
}
