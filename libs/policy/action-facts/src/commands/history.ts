// Commands that take away what git could otherwise bring back.
import { on, type LineTest } from './line.js';

const git = (...patterns: RegExp[]): LineTest => on('git', ...patterns);

export const REWRITES_HISTORY: LineTest[] = [
  on('bfg git-filter-repo'),
  ({ name, operands, words }) =>
    name === 'git' && /^filter-(?:branch|repo)$/.test(operands[0] ?? '') && !words.includes(' --analyze '),
  git(/ reflog (?:expire|delete) /, / --expire(?:-unreachable)?=(?:now|all|0) /),
  git(/ gc /, / --prune=(?:now|all) /),
  git(/ update-ref -d /),
  git(/ branch /, / -D /, / (?:main|master|trunk) /),
  git(/ push /, / --prune /),
  // The names come from another command, which may list every branch or tag.
  git(/ push /, / (?:--delete|-d) | :/, /\$\{_\d|\*| --(?:tags|all) /),
];
