// Telling PowerShell and cmd by their spelling, and preparing their text for the grammar.
const WINDOWS_SPELLING = new RegExp(
  [
    String.raw`(?:^|[\n;|&({=])\s{0,20}(?:(?:get|set|new|add|remove|clear|invoke|start|stop|restart|write|out|copy|move|select|format|disable|compress|publish|foreach)-[a-z]{2}|(?:iex|irm|iwr|icm|gci|gc|ri|sls|saps|rd|del|erase|reg|icacls|takeown|xcopy|robocopy|findstr|cmd(?:\.exe)?)[ (])`,
    String.raw`\$env:|\]::\w|\s-rec(?:urse)?\b|\s[a-z]:\\|%[a-z]{4,20}%|~\\|^\s*\$\w+\s*=|^\s*&`,
  ].join('|'),
  'i',
);

/** Whether a command line is plainly PowerShell or cmd. Here-documents and single-quoted text do not count. */
export const looksLikePowerShell = (text: string): boolean =>
  WINDOWS_SPELLING.test(text) && WINDOWS_SPELLING.test(text.replace(/<<[^]*|'[^']*'/g, ''));

/** A cmd line as PowerShell would spell it. The reader itself knows `%NAME%` and `/s`. */
export const fromCmd = (text: string): string =>
  text.replace(
    /"[^"]*"|\^([^])|(?<![&>])&(?!&)/g,
    (match, escaped?: string) => escaped ?? (match === '&' ? ';' : match),
  );

/**
 * Masks, keeping offsets, the arguments that the grammar fails on: `$dir\file`, `--name=value`, `--` and cmd's `a & b`.
 * All but the last then parse as plain words, and the reader takes their text from the source.
 */
export const withPlainArguments = (text: string): string =>
  `${text
    .replace(/(?<=[ \t,])(?:\$(?=[\w:]{1,80}(?:\\|\/[a-z.*]))|-(?=[\w-]{1,80}=|-[ \t]))/gi, '_')
    .replace(/(?<=[\w\\"] )&(?= \w)/g, ';')}\n`;
