import { useEffect, useId, useRef, useState, type ReactNode } from 'react';
import { createPortal } from 'react-dom';
import { useChange } from '../api/hooks.js';
import { Failure } from './states.js';
import { labelOf, Plain } from './text.js';

/** Returns the trimmed value of a form field, by name. */
export type Values = (name: string) => string;

export const optional = (text: string): string | undefined => (text === '' ? undefined : text);
export const listIn = (text: string): string[] =>
  text
    .split(',')
    .map((item) => item.trim())
    .filter(Boolean);
export const inDays = (days: string): string => new Date(Date.now() + Number(days) * 86_400_000).toISOString();

export function Form({
  onSubmit,
  className = 'stack',
  children,
}: {
  onSubmit: (value: Values) => void;
  className?: string;
  children: ReactNode;
}): ReactNode {
  return (
    <form
      className={className}
      onSubmit={(event) => {
        event.preventDefault();
        event.stopPropagation();
        const data = new FormData(event.currentTarget);
        onSubmit((name) =>
          data
            .getAll(name)
            .filter((value) => typeof value === 'string')
            .join()
            .trim(),
        );
      }}
    >
      {children}
    </form>
  );
}

export function Field({ label, hint, children }: { label: string; hint?: string; children: ReactNode }): ReactNode {
  return (
    <div className="field">
      <label>
        <span>{label}</span>
        {children}
      </label>
      {hint !== undefined && <small>{hint}</small>}
    </div>
  );
}

export const ReasonField = (): ReactNode => (
  <Field label="Reason" hint="It goes into the journal.">
    <input name="reason" required maxLength={2000} />
  </Field>
);

interface ChoiceProps {
  label: string;
  value: string | undefined;
  options: readonly (string | readonly [value: string, label: string])[];
  onChange: (value: string) => void;
  disabled?: boolean;
}

export function Choice({ label, value = '', options, onChange, disabled }: ChoiceProps): ReactNode {
  return (
    <select aria-label={label} value={value} disabled={disabled} onChange={(event) => onChange(event.target.value)}>
      {options
        .map((option) => (typeof option === 'string' ? ([option, labelOf(option)] as const) : option))
        .map(([own, text]) => (
          <option key={own} value={own}>
            {text}
          </option>
        ))}
    </select>
  );
}

export function Dialog({
  title,
  onClose,
  isWide,
  children,
}: {
  title: string;
  onClose: () => void;
  isWide?: boolean | undefined;
  children: ReactNode;
}): ReactNode {
  const [dialog, id] = [useRef<HTMLDialogElement>(null), useId()];
  useEffect(() => {
    const opener = document.activeElement as HTMLElement | null;
    dialog.current?.showModal();
    return () => opener?.focus();
  }, [dialog]);
  return createPortal(
    <dialog ref={dialog} className={isWide ? 'wide' : ''} aria-labelledby={id} onClose={onClose}>
      <h2 id={id}>
        <Plain text={title} />
      </h2>
      {children}
    </dialog>,
    document.body,
  );
}

interface ActionProps<Result> {
  label: string;
  title?: string;
  tone?: 'primary' | 'danger' | 'small';
  isWide?: boolean;
  disabled?: boolean;
  run: (value: Values) => Promise<Result>;
  /** Keeps the dialog open to show the result. */
  then?: (result: Result) => ReactNode;
  children?: ReactNode;
}

function ActionDialog<Result>({
  label,
  title = label,
  tone,
  isWide,
  run: given,
  then,
  children,
  onClose,
}: ActionProps<Result> & { onClose: () => void }): ReactNode {
  // Keep the title and action from when the dialog opened: a list refresh must not change which item is being confirmed.
  const [[heading, run]] = useState(() => [title, given] as const);
  const change = useChange(async (value: Values) => {
    const result = await run(value);
    if (!then) onClose();
    return result;
  });
  const isShown = change.isSuccess && then !== undefined;
  return (
    <Dialog title={heading} onClose={onClose} isWide={isWide}>
      <Form onSubmit={change.mutate}>
        {isShown ? then(change.data) : children}
        {change.error && <Failure error={change.error} />}
        <div className="row end">
          <button type="button" onClick={onClose}>
            {isShown ? 'Done' : 'Cancel'}
          </button>
          {!isShown && (
            <button className={tone === 'danger' ? 'danger solid' : 'primary'} disabled={change.isPending}>
              {label}
            </button>
          )}
        </div>
      </Form>
    </Dialog>
  );
}

/** A button that opens a confirmation dialog before it runs a change. */
export function Action<Result>(props: ActionProps<Result>): ReactNode {
  const [isOpen, setOpen] = useState(false);
  return (
    <>
      <button type="button" className={props.tone} disabled={props.disabled} onClick={() => setOpen(true)}>
        {props.label}
      </button>
      {isOpen && <ActionDialog {...props} onClose={() => setOpen(false)} />}
    </>
  );
}
