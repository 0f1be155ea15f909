import { Children, createElement, type ReactNode } from 'react';
import ReactMarkdown, { type Components } from 'react-markdown';
import remarkGfm from 'remark-gfm';
import { Plain } from '../ui/text.js';

const revealed = (children: ReactNode): ReactNode =>
  Children.map(children, (child) => (typeof child === 'string' ? <Plain text={child} /> : child));
const as =
  (tag: string) =>
  ({ children }: { children?: ReactNode }): ReactNode =>
    createElement(tag, {}, revealed(children));

const COMPONENTS: Components = {
  ...Object.fromEntries(['p', 'li', 'td', 'th', 'code', 'strong', 'em', 'del'].map((tag) => [tag, as(tag)])),
  // Shift headings down two levels, because the page itself uses h1 and h2.
  ...Object.fromEntries([1, 2, 3, 4, 5, 6].map((level) => [`h${level}`, as(`h${Math.min(level + 2, 6)}`)])),
  img: ({ alt, src }) => (
    <span className="muted">
      [image: <Plain text={alt?.length ? alt : src} />]
    </span>
  ),
  input: ({ checked }) => (checked ? '☑' : '☐'),
  a: ({ href = '', children }) =>
    /^https?:\/\//i.test(href) ? (
      <a href={href} title={href} target="_blank" rel="noreferrer nofollow">
        {revealed(children)}
      </a>
    ) : (
      revealed(children)
    ),
};

/** Renders untrusted Markdown: HTML is shown as text, images are not loaded, and only web URLs become links. */
export function Markdown({ text }: { text: string }): ReactNode {
  return (
    <div className="markdown">
      <ReactMarkdown remarkPlugins={[remarkGfm]} components={COMPONENTS}>
        {text.replace(/^---\r?\n.*?\n---\r?\n/s, '')}
      </ReactMarkdown>
    </div>
  );
}
