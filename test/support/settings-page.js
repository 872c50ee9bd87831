import { join } from 'node:path';

import { format } from 'prettier';

import { settingsSchema } from '../../app/settings/schema.ts';

export const SETTINGS_PAGE = join(import.meta.dirname, '..', '..', 'docs', 'settings.md');

/** The page with its table of settings made anew from the schema. */
export function withCurrentTable(page) {
  const rows = Object.entries(settingsSchema.shape).map(([name, schema]) => {
    const fallback = schema.parse(undefined);
    return `| \`${name}\` | ${fallback === undefined ? '' : `\`${fallback}\``} | ${schema.description} |`;
  });
  const table = ['| Name | Default | Meaning |', '|-|-|-|', ...rows].join('\n');
  return format(
    page.replace(/^\| Name .*(\n\|.*)*/m, () => table),
    { parser: 'markdown' },
  );
}
