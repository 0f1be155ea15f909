import { defaultKeymap, history, historyKeymap } from '@codemirror/commands';
import { bracketMatching } from '@codemirror/language';
import { lintGutter, setDiagnostics } from '@codemirror/lint';
import { EditorState } from '@codemirror/state';
import { EditorView, highlightSpecialChars, keymap, lineNumbers } from '@codemirror/view';
import { useEffect, useEffectEvent, useRef, type ReactNode } from 'react';
import { Loaded } from '../ui/states.js';
import { Badge, count, Plain } from '../ui/text.js';
import { cedar } from './cedar-language.js';
import type { Draft } from './draft.js';
import { useAttributes } from './vocabulary.js';

const THEME = EditorView.theme({
  '&': { height: '58vh', color: 'var(--text)' },
  '&.cm-focused': { outline: 'none' },
  '.cm-scroller': { fontFamily: 'var(--mono)', lineHeight: '1.6' },
  '.cm-content': { caretColor: 'var(--text)' },
  '.cm-gutters': { background: 'var(--sunken)', color: 'var(--muted)', border: 'none' },
  '.cm-tooltip': { background: 'var(--surface)', border: '1px solid var(--line)' },
  '.cm-tooltip-autocomplete ul li[aria-selected]': { background: 'var(--accent-soft)', color: 'var(--text)' },
  // CodeMirror's default markers are inline images, which the content security policy forbids.
  '.cm-lintRange': { backgroundImage: 'none !important', textDecoration: 'underline wavy var(--warn)' },
  '.cm-lintRange-error': { textDecorationColor: 'var(--bad)' },
  '.cm-lint-marker': {
    content: 'normal !important',
    width: '8px',
    height: '8px',
    margin: '4px 0 0 2px',
    borderRadius: '50%',
    background: 'var(--warn)',
  },
  '.cm-lint-marker-error': { background: 'var(--bad)' },
});

export function Editor({ draft }: { draft: Draft }): ReactNode {
  const {
    set: { text },
    isLocked,
    check,
  } = draft;
  const [host, view] = [useRef<HTMLDivElement>(null), useRef<EditorView>(undefined)];
  const onEdit = useEffectEvent(draft.setText);
  const currentText = useEffectEvent(() => text);
  const attributes = useAttributes();
  const currentPaths = useEffectEvent(() => attributes?.map(({ path }) => path) ?? []);

  useEffect(() => {
    // In a shadow root CodeMirror uses adopted style sheets, not an inline one that the content security policy forbids.
    const root = host.current?.shadowRoot ?? host.current?.attachShadow({ mode: 'open' });
    const doc = currentText();
    const editor = new EditorView({
      root,
      parent: root,
      doc,
      extensions: [
        [
          THEME,
          cedar(() => currentPaths()),
          lineNumbers(),
          lintGutter(),
          history(),
          bracketMatching(),
          highlightSpecialChars(),
          EditorView.lineWrapping,
        ],
        keymap.of([...defaultKeymap, ...historyKeymap]),
        EditorState.readOnly.of(isLocked),
        EditorView.contentAttributes.of({ 'aria-label': 'Cedar text', tabindex: '0' }),
        EditorView.updateListener.of(({ docChanged, state }) => docChanged && onEdit(state.doc.toString())),
      ],
    });
    view.current = editor;
    return () => editor.destroy();
  }, [isLocked, host, view]);

  useEffect(() => {
    const editor = view.current;
    if (editor && editor.state.doc.toString() !== text.replaceAll('\r\n', '\n'))
      editor.dispatch({ changes: { from: 0, to: editor.state.doc.length, insert: text } });
  }, [text, view]);

  useEffect(() => {
    const editor = view.current;
    if (!editor || !check.isCurrent) return;
    const { doc } = editor.state;
    const diagnostics = (check.data?.problems ?? [])
      .filter((problem) => !problem.in)
      .map(({ severity, message, line, column }) => {
        const { from, to } = doc.line(Math.min(line, doc.lines));
        return { severity, message, from: Math.min(from + column - 1, to), to };
      });
    editor.dispatch(setDiagnostics(editor.state, diagnostics));
  }, [check.data, check.isCurrent, view]);

  return (
    <>
      <div className="editor" ref={host} />
      <div role="status">
        <Loaded query={check}>
          {({ problems, policies }) => (
            <ul className="bare">
              {problems.length === 0 && (
                <li>
                  <Badge value="pass">valid</Badge> {count(policies.length, 'rule')}
                </li>
              )}
              {problems.map(({ severity, line, column, message, in: part = 'line' }, at) => (
                <li key={at}>
                  <Badge value={severity} /> {part} {line}:{column} <Plain text={message} />
                </li>
              ))}
            </ul>
          )}
        </Loaded>
      </div>
    </>
  );
}
