import { readdirSync, readFileSync, statSync } from 'node:fs';
import { dirname, join, relative, resolve, sep } from 'node:path';

import ts from 'typescript';

// An ESLint rule. Among the files and subfolders of any one folder, imports must form no circle, and where the
// folder has floors they must point downward. The usual plugins see neither type imports nor circles of folders.

const parsed = new Map();

/** Static, dynamic and type imports alike. The browser's scripts name each other as compiled. */
function importsIn(file, text) {
  return ts
    .preProcessFile(text)
    .importedFiles.filter(({ fileName }) => fileName.startsWith('.'))
    .map(({ fileName, pos }) => ({
      target: resolve(dirname(file), fileName.replace(/\.js$/, '.ts')),
      index: pos,
    }));
}

function savedImportsOf(file) {
  const { mtimeMs } = statSync(file);
  if (parsed.get(file)?.mtimeMs !== mtimeMs)
    parsed.set(file, { mtimeMs, imports: importsIn(file, readFileSync(file, 'utf8')) });
  return parsed.get(file).imports;
}

/** The name of the folder's own file or subfolder that holds `path`. It is `..` for a path outside. */
const entryOf = (folder, path) => relative(folder, path).split(sep)[0];

function sharedFolderOf(file, target) {
  let folder = dirname(file);
  while (entryOf(folder, target) === '..') folder = dirname(folder);
  return folder;
}

/** For each of the folder's entries, the entries that it imports. */
function graphOf(folder) {
  const graph = new Map();
  for (const name of readdirSync(folder, { recursive: true }).filter((one) => one.endsWith('.ts'))) {
    const [entry] = name.split(sep);
    const targets = savedImportsOf(join(folder, name)).map(({ target }) => entryOf(folder, target));
    graph.set(entry, new Set([...(graph.get(entry) ?? []), ...targets]));
  }
  return graph;
}

function shortestWay(graph, from, to) {
  const ways = new Map([[from, [from]]]);
  for (const [entry, way] of ways) {
    if (entry === to) return way;
    for (const next of graph.get(entry) ?? []) if (!ways.has(next)) ways.set(next, [...way, next]);
  }
  return undefined;
}

/** What is on no floor is on the ground. */
const depthOf = (floors, entry) => (floors.includes(entry) ? floors.indexOf(entry) : floors.length);

export const oneWayImports = {
  meta: {
    type: 'problem',
    // The floors of each folder that has some, from the top down.
    schema: [{ type: 'object', additionalProperties: { type: 'array', items: { type: 'string' } } }],
    messages: {
      upward: '{{from}} must not import {{to}}, which is above it. The floors, from the top: {{floors}}.',
      circle: 'This import closes a circle in {{folder}}/: {{circle}}. Move what both need below them.',
    },
  },

  create({ cwd, filename, options: [floorsByFolder = {}], sourceCode, report }) {
    const graphs = new Map();

    function faultOf(target) {
      const folder = sharedFolderOf(filename, target);
      const name = relative(cwd, folder).replaceAll(sep, '/') || '.';
      const [from, to] = [entryOf(folder, filename), entryOf(folder, target)];
      const floors = floorsByFolder[name] ?? [];
      const descent = depthOf(floors, to) - depthOf(floors, from);
      if (descent < 0) return { messageId: 'upward', data: { from, to, floors: floors.join(', ') } };
      // A circle through two floors has a step upward, and is reported there.
      if (descent > 0) return undefined;

      if (!graphs.has(folder)) graphs.set(folder, graphOf(folder));
      const back = shortestWay(graphs.get(folder), to, from);
      return back && { messageId: 'circle', data: { folder: name, circle: [from, ...back].join(' -> ') } };
    }

    return {
      Program() {
        for (const { target, index } of importsIn(filename, sourceCode.text)) {
          const fault = faultOf(target);
          if (fault) report({ ...fault, loc: sourceCode.getLocFromIndex(index) });
        }
      },
    };
  },
};
