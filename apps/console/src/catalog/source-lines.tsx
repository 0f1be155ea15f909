import { Fragment, useState, type ReactNode } from 'react';
import { api } from '../api/client.js';
import { useCan } from '../shell/identity.js';
import { Action, Field, inDays, ReasonField } from '../ui/form.js';
import { Badge, count, Plain, toneOf } from '../ui/text.js';
import { FileText } from './file-text.js';
import type { Finding, Version } from './version.js';

const AROUND = 4;
const FIRST_LINES = 2000;

function Note({
  finding: { rule, severity, message, remedy, exceptionId },
  digest,
}: {
  finding: Finding;
  digest: string;
}): ReactNode {
  const mayExcept = useCan()('reviewer') && exceptionId === undefined;
  return (
    <div className={`finding ${exceptionId === undefined ? toneOf(severity) : 'neutral'}`}>
      <div>
        <div className="row">
          <Badge value={exceptionId === undefined ? severity : 'excepted'} />
          <strong>
            <Plain text={message} />
          </strong>
        </div>
        <small>
          <code>{rule}</code> {remedy}
        </small>
      </div>
      {mayExcept && (
        <Action
          label="Except"
          title={`Except ${rule}`}
          tone="small"
          run={(value) => api.addException({ digest, rule, reason: value('reason'), expiresAt: inDays(value('days')) })}
        >
          <p>This rule's findings stop counting for exactly this content.</p>
          <ReasonField />
          <Field label="For how many days">
            <input name="days" type="number" min={1} defaultValue={90} required />
          </Field>
        </Action>
      )}
    </div>
  );
}

interface SourceLinesProps {
  version: Version;
  path: string;
  findings: Finding[];
  /** Shows only the lines around findings, until the reader asks for all. */
  isFolded?: boolean;
}

export function SourceLines({ version, path, findings, isFolded }: SourceLinesProps): ReactNode {
  const [isWhole, setWhole] = useState(false);
  const notes = (some: Finding[]): ReactNode =>
    some.map((finding, at) => <Note key={at} finding={finding} digest={version.digest} />);
  function draw(text: string): ReactNode {
    const lines = text.replace(/\r?\n$/, '').split(/\r?\n/);
    const lineOf = ({ line }: Finding): number => Math.min(Math.max(line, 1), lines.length);
    const isShown = (number: number): boolean =>
      isWhole ||
      (!isFolded && number <= FIRST_LINES) ||
      findings.some((finding) => Math.abs(lineOf(finding) - number) <= AROUND);
    const shown = lines.map((_, at) => at + 1).filter(isShown);
    return (
      <div className="source">
        {shown.map((number, at) => {
          const own = findings.filter((finding) => lineOf(finding) === number);
          return (
            <Fragment key={number}>
              {number > (shown[at - 1] ?? 0) + 1 && <div className="gap" />}
              <div className={`line ${own.length > 0 ? 'flagged' : ''}`}>
                <span>{number}</span>
                <code>
                  <Plain text={lines[number - 1]} />
                </code>
              </div>
              {notes(own)}
            </Fragment>
          );
        })}
        {shown.length < lines.length && (
          <button className="quiet" onClick={() => setWhole(true)}>
            Show all {count(lines.length, 'line')}
          </button>
        )}
      </div>
    );
  }
  return (
    <FileText version={version} path={path} otherwise={notes(findings)}>
      {draw}
    </FileText>
  );
}
