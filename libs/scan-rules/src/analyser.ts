import type { Severity } from './report.js';

export interface TextFile {
  path: string;
  text: string;
}

export interface Hit {
  /** The finding's rule is `<analyser id>/<check>`. */
  check: string;
  severity: Severity;
  offset: number;
  message: string;
}

export interface Analyser {
  id: string;
  analyse(file: TextFile): Iterable<Hit>;
}
