import { isPossible, take } from './answers.js';
import { CARRIERS } from './cast.js';
import { CHANGES } from './changes.js';
import { newModel } from './model.js';

// The points in an approval's life at which a change can meet it.

/** For each kind: the people who have voted, and then the doors that have been passed. */
const STORIES = {
  joint: ['owen', 'ann', 'owen ann', 'owen ann redeem refreshForLess', 'ann bob owen', ''],
  singleUse: ['owen', 'ann', 'ann owen', 'owen ann redeem'],
  code: ['', 'redeem refreshForLess'],
  agent: ['ann', 'ann bob', 'bob ann redeem', 'bob cy redeem'],
  otherClient: ['', 'owen', 'owen redeem refreshForLess'],
  otherUser: ['', 'ann', 'ann redeem refreshForLess'],
};

export const SCENES = CARRIERS.flatMap((carrier) =>
  Object.entries(STORIES).flatMap(([kind, stories]) => stories.map((story) => ({ kind, story, carrier }))),
);

/** The steps that lead up to a scene, as the approval numbered `at`. */
export function stepsTo({ kind, story, carrier }, at) {
  const stepFor = (word) => (word.startsWith('re') ? [word, at] : ['vote', at, word, carrier]);
  return [['ask', kind], ...story.split(' ').filter(Boolean).map(stepFor)];
}

export function modelAfter(steps) {
  const model = newModel();
  for (const step of steps) if (isPossible(model, step)) take(model, step);
  return model;
}

/** The scenes in which `way` meets a cell of `row`, each with its `column`, and those that it leaves alone. */
function sortScenes(row, way) {
  const all = SCENES.map((scene) => {
    const { cells, approvals } = modelAfter([...stepsTo(scene, 0), way]);
    const { column } = cells.find((cell) => cell.row === row) ?? {};
    const { stage, votes } = approvals[0];
    return { ...scene, column, stage, hasSpareVote: votes.length > 2, isAlone: cells.length === 0 };
  });
  return { met: all.filter(({ column }) => column), alone: all.filter(({ isAlone }) => isAlone) };
}

export const MEETINGS = Object.entries(CHANGES).flatMap(([row, { ways }]) =>
  ways.map((way) => ({ row, way, ...sortScenes(row, way) })),
);
