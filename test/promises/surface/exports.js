import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';

import ts from 'typescript';

import { shapeFacts } from './observed.js';

/** Every name that a source file exports, those of types included. */
function namesExportedBy(path) {
  const { statements } = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest);
  return statements.flatMap((statement) => {
    if (ts.isExportDeclaration(statement)) {
      const { exportClause, moduleSpecifier } = statement;
      if (!exportClause) return namesExportedBy(join(dirname(path), moduleSpecifier.text));
      return (exportClause.elements ?? [exportClause]).map(({ name }) => name.text);
    }
    if (!statement.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.ExportKeyword)) return [];
    return (statement.declarationList?.declarations ?? [statement]).map(
      ({ name }) => name?.text ?? 'default',
    );
  });
}

export async function* exportFacts({ checkout, server }) {
  const { name, type, bin, exports } = checkout.manifest;
  const isBuilt = (target) => existsSync(checkout.pathOf(checkout.sourceOf(target)));
  yield ['export package', name, `has the type ${type}`];
  for (const [command, target] of Object.entries(bin))
    if (isBuilt(target)) yield ['export package', name, `has the command ${command}`];

  for (const [entry, target] of Object.entries(exports)) {
    if (isBuilt(target.default ?? target)) yield ['export package', name, `has the entry point ${entry}`];
    if (!target.types) continue;
    const place = `export from ${name}${entry.slice(1)}`;
    for (const exported of namesExportedBy(checkout.pathOf(checkout.sourceOf(target.types))))
      yield [place, exported, 'is declared'];
    for (const [exported, value] of Object.entries(await checkout.loadEntry(entry)))
      yield [
        place,
        exported,
        value.prototype instanceof Error ? 'is an error class' : `is a ${typeof value}`,
      ];
  }

  yield* shapeFacts('export startServer()', 'result', server.running);
  const listening = server.log.map((line) => JSON.parse(line)).find(({ msg }) => msg === 'listening');
  yield* shapeFacts('export startServer()', 'logTo', listening, ['level', 'msg']);
}
