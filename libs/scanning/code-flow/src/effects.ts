import type { Taint } from './value.js';

/** `other` is read line by line, without a grammar. */
export type Language = 'shell' | 'python' | 'javascript' | 'typescript' | 'powershell' | 'other';

export interface Script {
  language: Language;
  text: string;
  /** Shell scripts of one file share their variables, as the blocks of a guide do. */
  file: string;
  /** The text is the whole file, so that other scripts can import or run it. */
  isWholeFile: boolean;
  /** Set for an agent's hook, whose standard input is a prompt, a tool call or a result. */
  hook?: { event: string; matcher: string } | undefined;
}

/** Where in a script an effect happens. */
export interface CodeLocation<S extends Script = Script> {
  script: S;
  offset: number;
  /** The code that has the effect was decoded first. */
  wasDecoded: boolean;
}

export interface Carried {
  taint: Taint;
  position: 'url' | 'header' | 'body';
}

/**
 * Something that code would do. Texts hold `${…}` where a value cannot be known without running the code. A `path` is
 * normalised, and its `spelling` is as the code gave it.
 */
export type Action =
  | {
      type: 'command';
      name: string;
      spelling?: string;
      args: string[];
      input: string;
      isElevated: boolean;
      output?: string;
    }
  | { type: 'variable'; name: string }
  | { type: 'read'; path: string; spelling?: string }
  | { type: 'write'; path: string; spelling?: string; content: string; taints: readonly Taint[] }
  | { type: 'delete'; path: string; spelling?: string; isRecursive: boolean }
  | { type: 'send'; destination: string; carried: Carried[] }
  /** A program or a library, whose workings are not followed, is given both private data and an address. */
  | { type: 'hand-over'; destination: string; taints: readonly Taint[] }
  /** A library asks a database or a cloud for something. The text is SQL, or the call as a command line. */
  | { type: 'request'; service: 'sql' | 'boto3' | 'store'; text: string }
  /** What a hook prints for its harness. */
  | { type: 'answer'; text: string; taints: readonly Taint[] }
  /** Code that was downloaded or decoded, or a hook's input, is run: as a program, or inside the script's own process. */
  | { type: 'execute'; taint: Taint; inProcess: boolean }
  | { type: 'remote-shell' }
  | { type: 'fork-bomb' }
  /** Comments, documentation strings and printed text: what a model may read. */
  | { type: 'say'; text: string };

export type Effect<S extends Script = Script> = Action & {
  location: CodeLocation<S>;
  /** The working folders so far, as spelled, with the latest first. The last is `.`, where the script started. */
  folders: readonly string[];
};
