import {
  Bot,
  Boxes,
  ClipboardCheck,
  Cpu,
  FolderSync,
  Gauge,
  Inbox,
  KeyRound,
  LogOut,
  Network,
  Scale,
  Signature,
  ScrollText,
  ShieldAlert,
  SunMoon,
  Radar,
  Undo2,
  UserCheck,
  Waypoints,
  type LucideIcon,
} from 'lucide-react';
import { useEffect, useRef, type ReactNode } from 'react';
import { Navigate, NavLink, Outlet, useLocation, useNavigate } from 'react-router';
import { api, ApiError, saveProof } from '../api/client.js';
import { queries, useData } from '../api/hooks.js';
import { Failure, Loading } from '../ui/states.js';
import { Plain } from '../ui/text.js';
import { Forbidden } from './error-pages.js';
import { IdentityContext, OVERSEERS, STAFF, useCan, type Identity, type Right } from './identity.js';
import { switchTheme } from './theme.js';

const SECTIONS: [path: string, label: string, icon: LucideIcon, rights: Right[]][] = [
  ['/', 'Overview', Gauge, STAFF],
  ['/catalog', 'Catalog', Boxes, ['agent']],
  ['/reviews', 'Review queue', ClipboardCheck, STAFF],
  ['/behaviour', 'Behaviour', Radar, STAFF],
  ['/recalls', 'Recalls', Undo2, STAFF],
  ['/advisories', 'Advisories', ShieldAlert, STAFF],
  ['/sources', 'Sources', FolderSync, STAFF],
  ['/signers', 'Signers', Signature, STAFF],
  ['/policies', 'Policies', Scale, OVERSEERS],
  ['/approvals', 'Approvals', Inbox, ['agent']],
  ['/sessions', 'Sessions', Waypoints, OVERSEERS],
  ['/agents', 'Agents', Bot, ['agent']],
  ['/audit', 'Audit', ScrollText, ['auditor']],
  ['/gateways', 'Gateways', Network, OVERSEERS],
  ['/models', 'Models', Cpu, OVERSEERS],
  ['/access', 'Access', KeyRound, OVERSEERS],
  ['/my-access', 'My access', UserCheck, ['agent']],
];

function Frame({ me }: { me: Identity }): ReactNode {
  const [can, navigate, { pathname }] = [useCan(), useNavigate(), useLocation()];
  const main = useRef<HTMLElement>(null);
  const [, section = '', subject] = pathname.split('/');
  // Move the focus on navigation, so that screen readers announce the new view.
  useEffect(() => main.current?.focus({ preventScroll: true }), [section, subject]);
  const rights = SECTIONS.find(([path]) => path === `/${section}`)?.[3];

  async function signOut(): Promise<void> {
    await api.endSession().catch(() => undefined);
    saveProof(undefined);
    await navigate('/sign-in');
    queries.clear();
  }

  return (
    <div className="shell">
      <a className="skip" href="#main">
        Skip to content
      </a>
      <header className="sidebar">
        <div className="brand">
          <img src="/icon.svg" alt="" /> Capstan
        </div>
        <nav aria-label="Sections">
          {SECTIONS.filter(([, , , needed]) => can(...needed)).map(([path, label, Icon]) => (
            <NavLink key={path} to={path} end={path === '/'}>
              <Icon aria-hidden /> {label}
            </NavLink>
          ))}
        </nav>
        <div className="account">
          <div>
            <strong>
              <Plain text={me.subject} />
            </strong>
            <small>
              {me.roles.join(', ')} in {me.workspace}
            </small>
          </div>
          <button
            className="quiet"
            aria-label="Switch between light and dark"
            title="Light or dark"
            onClick={switchTheme}
          >
            <SunMoon aria-hidden />
          </button>
          <button className="quiet" aria-label="Sign out" title="Sign out" onClick={() => void signOut()}>
            <LogOut aria-hidden />
          </button>
        </div>
      </header>
      <main id="main" ref={main} tabIndex={-1}>
        {!rights || can(...rights) ? <Outlet /> : section === '' ? <Navigate to="/catalog" replace /> : <Forbidden />}
      </main>
    </div>
  );
}

export function Shell(): ReactNode {
  const me = useData(['me'], () => api.me());
  const { pathname, search } = useLocation();
  if (me.error instanceof ApiError && me.error.status === 401)
    return <Navigate to={`/sign-in?${new URLSearchParams({ next: pathname + search })}`} replace />;
  if (!me.data) return <main>{me.error ? <Failure error={me.error} retry={me.refetch} /> : <Loading />}</main>;
  return (
    <IdentityContext value={me.data}>
      <Frame me={me.data} />
    </IdentityContext>
  );
}
