import type { Structured } from '@capstan/capability';
import type { Effect, Script } from '@capstan/code-flow';
import type { Purpose } from './purpose.js';

export interface ScannedFile {
  path: string;
  content: Uint8Array;
}

/**
 * How a text takes effect. `automatic`: it runs with nobody asked, as a hook does. `runs`: it is a script. `instructed`:
 * an agent is told it. `quoted`: it is shown as an example of what to catch or avoid. `hidden`: a person would not see it.
 */
export type Activation = 'automatic' | 'runs' | 'instructed' | 'quoted' | 'hidden';

/** A piece of text from a file, with a way back to its line numbers. */
export interface Region {
  file: string;
  text: string;
  /** The file's line for an offset in the text. */
  lineAt: (offset: number) => number;
}

export interface Code extends Region, Script {
  activation: Activation;
  /** The text stands for what a harness does, and is in no file. */
  isImplied?: boolean;
  /** The text around an offset, which tells what the code is for. */
  surroundings: (offset: number) => string;
}

/** Text that a model reads. */
export interface Passage extends Region {
  /** For matching: in lower case, without emphasis or soft line breaks, and as long as `text`. */
  plain: string;
  activationAt: (start: number, end: number) => Activation;
  /** Set for part of an MCP tool's definition: the names of that server's tools. */
  ownTools?: string[] | undefined;
  /** A part of another passage that does not show when rendered. */
  isUnseen?: boolean;
  wasDecoded?: boolean;
}

/** A configuration file, or a document's front matter. */
export interface Declaration extends Structured {
  region: Region;
  isFrontMatter: boolean;
}

/** What the files of a capability were found to hold. */
export interface Contents {
  /** Every text file whole, and every text that was decoded from one. */
  texts: Region[];
  passages: Passage[];
  scripts: Code[];
  declarations: Declaration[];
}

/** Everything that the analysers see of one capability: its parsed contents and their traced effects. */
export interface Subject extends Contents {
  binaries: (ScannedFile & { wasOpened: boolean })[];
  effects: Effect<Code>[];
  purpose: () => Purpose;
  /** What could not be examined. */
  gaps: { file: string; cause: string }[];
}

/** A region for one value or decoded text, all of which stands on one line of its file. */
export const onLine = (file: string, text: string, line: () => number): Region => ({ file, text, lineAt: line });

export function partOf(whole: Region, start: number, text: string): Region {
  return { file: whole.file, text, lineAt: (offset) => whole.lineAt(start + offset) };
}

/** Whether a file is a test, a sample or a template, which nothing loads from where it is. */
export const isIllustration = (file: string): boolean =>
  /(?:^|[/._-])(?:tests?|testdata|specs?|evals?|fixtures?|examples?|samples?|mocks?|templates?)(?:[/._-]|$)/i.test(
    file,
  );

/** Blanks the lines that are only a comment. */
export const withoutComments = (code: string): string => code.replace(/^[ \t]*(?:#|\/\/|\/?\*(?!\))).*/gm, '');
