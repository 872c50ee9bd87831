import { explainPolicies, type Explanation } from '../../provider/admin/overview/policy-explanation.ts';
import { action, html, quoted } from '../pages/markup.ts';
import { resultOf, type Console } from './frame.ts';
import type { Extras } from './records.ts';
import { table, type Column } from './tables.ts';

const COLUMNS: Column<Explanation['policies'][number]>[] = [
  ['Policy', ({ name, matches }) => name ?? matches],
  ['Effect', ({ effect }) => effect],
  ['Verdict', ({ verdict }) => verdict],
];

export function policyExtras(admin: Console): Extras {
  admin.action('/policies/test', async ({ form }) => {
    const { summary, policies } = await explainPolicies(admin.runtime, form);
    return resultOf(
      html`<p><strong>${quoted(summary)}</strong></p>
        ${table('Policies, in the order in which they are tried', COLUMNS, policies)}`,
    );
  });

  const input = (name: string, label: string): unknown =>
    html`<label for="try-${name}">${label}</label
      ><input id="try-${name}" name="${name}" autocomplete="off" autocapitalize="none" />`;
  const fields = html`${input('action', 'Action')} ${input('resource_type', 'Resource type')}
    ${input('risk_level', 'Risk level')}
    <button>Explain</button>
    <div data-result role="status"></div>`;
  return {
    onList: html`<h2>What would a request get?</h2>
      <section class="card">${action(admin.at('/policies/test'), fields)}</section>`,
  };
}
