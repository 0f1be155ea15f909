import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { packagePath } from '@capstan/locations';
import { Language as Grammar, Parser, type TreeCursor } from 'web-tree-sitter';
import type { Budget } from './budget.js';
import type { Language } from './effects.js';
import { withPlainArguments } from './powershell/spelling.js';

export type ParsedLanguage = Exclude<Language, 'other'>;

// The parser calls back after each hundred of its operations.
const STEPS_PER_CALLBACK = 100;

type CommonLanguage = Exclude<ParsedLanguage, 'powershell'>;

const GRAMMAR_FILES: Record<CommonLanguage, string> = {
  shell: 'bash',
  python: 'python',
  javascript: 'javascript',
  typescript: 'typescript',
};

/** A syntax node copied out of tree-sitter, where every access to a node costs a call into WebAssembly. */
export class Node {
  readonly children: Node[] = [];

  constructor(
    readonly type: string,
    readonly role: string | null,
    readonly start: number,
    readonly end: number,
    readonly source: string,
  ) {}

  get text(): string {
    return this.source.slice(this.start, this.end);
  }

  field(role: string): Node | undefined {
    return this.children.find((child) => child.role === role);
  }

  fields(role: string): Node[] {
    return this.children.filter((child) => child.role === role);
  }
}

const parsers = new Map<ParsedLanguage, Parser>();
let runtime: Promise<void> | undefined;
let loading = Promise.resolve();

const assetOf = (name: string): Buffer => readFileSync(packagePath('dist/assets/grammars', name));

// A grammar's lexer is one huge function, which V8 would spend seconds and hundreds of megabytes optimising.
function setOptimising(isOn: boolean): void {
  const flags = isOn
    ? ['--wasm-tier-up', '--wasm-dynamic-tiering']
    : ['--no-wasm-dynamic-tiering', '--no-wasm-tier-up'];
  for (const flag of flags) setFlagsFromString(flag);
}

/** Most processes never meet PowerShell, so its grammar is loaded on first use. That takes about 10 ms. */
function loadPowerShell(): void {
  setOptimising(false);
  try {
    const grammar = Grammar.loadSync(new WebAssembly.Module(new Uint8Array(assetOf('tree-sitter-powershell.wasm'))));
    parsers.set('powershell', new Parser().setLanguage(grammar));
  } finally {
    setOptimising(true);
  }
}

async function load(languages: CommonLanguage[]): Promise<void> {
  await (runtime ??= Parser.init({ wasmBinary: assetOf('web-tree-sitter.wasm') }));
  setOptimising(false);
  try {
    for (const language of languages.filter((each) => !parsers.has(each))) {
      const grammar = await Grammar.load(assetOf(`tree-sitter-${GRAMMAR_FILES[language]}.wasm`));
      parsers.set(language, new Parser().setLanguage(grammar));
    }
  } finally {
    setOptimising(true);
  }
}

/** Loads the tree-sitter grammars. Must finish before anything is traced. */
export function loadGrammars(): Promise<void> {
  const languages = Object.keys(GRAMMAR_FILES) as CommonLanguage[];
  if (!languages.every((language) => parsers.has(language)))
    loading = loading.catch(() => undefined).then(() => load(languages));
  return loading;
}

function copyTree(cursor: TreeCursor, source: string): Node {
  const root = new Node(cursor.nodeType, null, 0, source.length, source);
  const parents = [root];
  for (let moved = cursor.gotoFirstChild(); moved;) {
    if (cursor.nodeIsNamed) {
      const node = new Node(cursor.nodeType, cursor.currentFieldName, cursor.startIndex, cursor.endIndex, source);
      parents.at(-1)?.children.push(node);
      if (cursor.gotoFirstChild()) {
        parents.push(node);
        continue;
      }
    }
    while (!(moved = cursor.gotoNextSibling()) && parents.length > 1) {
      cursor.gotoParent();
      parents.pop();
    }
  }
  return root;
}

/**
 * Masks the last backslash of `$'\\'`, keeping offsets. The grammar takes it for an escaped quote, and would swallow
 * the commands after it.
 */
const withPlainStringEnds = (shell: string): string => shell.replace(/(\$'(?:[^'\\]|\\[^])*?\\)\\(?=')/g, '$1_');

/** The named nodes of a text; undefined if parsing used up the budget, as error recovery can on hostile input. */
export function parse(language: ParsedLanguage, text: string, budget: Budget): Node | undefined {
  if (language === 'powershell' && parsers.has('shell') && !parsers.has(language)) loadPowerShell();
  const parser = parsers.get(language);
  if (!parser) throw new Error('loadGrammars() has not finished');
  const parsed =
    language === 'shell' ? withPlainStringEnds(text) : language === 'powershell' ? withPlainArguments(text) : text;
  const tree = parser.parse(parsed, null, { progressCallback: () => budget.use(STEPS_PER_CALLBACK) });
  if (!tree) {
    parser.reset();
    return undefined;
  }
  const cursor = tree.walk();
  try {
    return copyTree(cursor, text);
  } finally {
    cursor.delete();
    tree.delete();
  }
}
