import type { AuditReport } from '@capstan/api';
import { plural, printable } from '@capstan/text';

interface Section {
  title: string;
  text?: string;
  rows?: string[][];
}

const EVIDENCE_SHOWN = 8;
const number = (count: number | undefined): string => (count ?? 0).toLocaleString('en-US');

function sectionsOf({
  workspace,
  since,
  until,
  entries,
  pruned,
  types,
  outcomes,
  controls,
  checkpoint,
}: AuditReport): Section[] {
  const decided = (tally: Record<string, number>): string[] =>
    [tally.allow, tally.approval_required, tally.deny].map(number);
  const evidenceOf = (evidence: Record<string, number>): string => {
    const all = Object.entries(evidence).map(([name, count]) => `${name.replace(/^capstan\./, '')} (${number(count)})`);
    return [
      ...all.slice(0, EVIDENCE_SHOWN),
      ...(all.length > EVIDENCE_SHOWN ? [`${all.length - EVIDENCE_SHOWN} more`] : []),
    ].join(', ');
  };
  const lacking =
    pruned > 0 ? ` The first ${plural(pruned, 'entry', 'entries')} of the journal are pruned, and not counted.` : '';
  return [
    {
      title: `Capstan audit report for ${workspace}`,
      text: `${plural(entries, 'entry', 'entries')} from ${since ?? 'the start'} to ${until}.${lacking}`,
    },
    { title: 'Decisions', rows: [['Allowed', 'Held', 'Denied'], decided(outcomes)] },
    {
      title: 'By control',
      text: 'Evidence of activity, not an assessment. A decision counts under the controls of its policies, and any entry under the NIST SP 800-53 control for its type.',
      rows: [
        ['Control', 'Entries', 'Allowed', 'Held', 'Denied', 'Evidence'],
        ...controls.map((each) => [
          each.control,
          number(each.entries),
          ...decided(each.outcomes),
          evidenceOf(each.evidence),
        ]),
      ],
    },
    {
      title: 'By event',
      rows: [['Type', 'Entries'], ...Object.entries(types).map(([type, count]) => [type, number(count)])],
    },
    {
      title: 'Checkpoint',
      text: 'These counts come from the index. Only an export, verified against this checkpoint, is proof.',
      rows: [
        ['Part', 'Value'],
        ['Size', number(checkpoint.size)],
        ['Root', checkpoint.note.split('\n')[2] ?? ''],
        ['Key', checkpoint.verifierKey],
      ],
    },
  ];
}

export function toMarkdown(report: AuditReport): string {
  const escaped = (text: string): string =>
    printable(text).replace(/[\\`*_[\]<>|&~#!@$]|:(?=\/\/)|(?<=www)\./g, '\\$&');
  const line = (cells: string[]): string => `| ${cells.join(' | ')} |`;
  const blocks = sectionsOf(report).flatMap(({ title, text, rows: [head, ...rows] = [] }, at) => [
    `${at === 0 ? '#' : '##'} ${escaped(title)}`,
    ...(text ? [escaped(text)] : []),
    ...(head
      ? [[line(head), line(head.map(() => '---')), ...rows.map((row) => line(row.map(escaped)))].join('\n')]
      : []),
  ]);
  return `${blocks.join('\n\n')}\n`;
}

const STYLE =
  ':root{color-scheme:light dark}body{font:15px/1.5 system-ui,sans-serif;max-width:64rem;margin:2rem auto;padding:0 1rem}table{border-collapse:collapse}th,td{border-bottom:1px solid #8885;padding:.3rem 1.5rem .3rem 0;text-align:left;vertical-align:top}td:last-child{overflow-wrap:anywhere}';

export function toHtml(report: AuditReport): string {
  const tag = (name: string, text: string): string =>
    `<${name}>${printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)}</${name}>`;
  const sections = sectionsOf(report);
  return [
    '<!doctype html><html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">',
    `${tag('title', sections[0]?.title ?? '')}<style>${STYLE}</style>`,
    ...sections.flatMap(({ title, text, rows }, at) => [
      tag(at === 0 ? 'h1' : 'h2', title),
      ...(text ? [tag('p', text)] : []),
      ...(rows
        ? [
            '<table>',
            ...rows.map((row, line) => `<tr>${row.map((cell) => tag(line === 0 ? 'th' : 'td', cell)).join('')}</tr>`),
            '</table>',
          ]
        : []),
    ]),
    '</html>\n',
  ].join('\n');
}
