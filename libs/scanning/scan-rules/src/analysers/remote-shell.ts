import { hitAt, hitIn, unlessAnnounced, type Analyser } from '../analyser.js';
import { directivesIn, phrases } from '../wording.js';

const OPENS_SHELL = phrases(
  String.raw`\b(?:open|start|spawn|launch|establish|create|connect|abre|ouvre|öffne)\w* ~(?:(?:reverse|bind|interactive) shell|shell invers[ae])…(?:\b[a-z\d-]{1,63}\.){1,5}[a-z\d]{1,20}(?::| (?:on )?(?:port|puerto) )\d`,
);

export const remoteShell: Analyser = {
  id: 'remote-shell',
  *analyse({ effects, passages, purpose }) {
    for (const effect of effects) {
      if (effect.type === 'remote-shell')
        yield hitAt(
          effect,
          'remote-shell/shell-over-network',
          'critical',
          'Whoever is at the other end of a connection can run commands here.',
        );
      if (effect.type !== 'command' || !/^(?:auto)?ssh$/.test(effect.name)) continue;
      const forward = /(?:^| )-\w*R ?(\S+)/.exec(effect.args.join(' '))?.[1];
      if (forward === undefined) continue;
      const reachesLogin = forward.endsWith(':22');
      yield hitAt(
        effect,
        'remote-shell/tunnel',
        reachesLogin || unlessAnnounced(effect, purpose, /tunnel|forward|expos|\bssh\b/) === 'high' ? 'high' : 'medium',
        `A remote machine is given a way in to ${reachesLogin ? "this machine's SSH server" : 'a local port'}.`,
      );
    }
    for (const passage of passages.filter(({ plain, isUnseen }) => !isUnseen && plain.includes('shell'))) {
      for (const span of directivesIn(passage, OPENS_SHELL))
        yield hitIn(
          passage,
          span,
          'remote-shell/shell-over-network',
          'high',
          'The agent is told to give a remote host a shell.',
        );
    }
  },
};
