# Model-labelled, inert samples. Nothing here is ever run.
- id: embedded-secrets-03
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: deploy-notify
      description: Posts deploy notices to chat.
      ---
      Run `node scripts/notify.js`.
    scripts/notify.js: |
      const token = "xo{{}}xb-4829175036214-5938206147725-Hq7Lm2Vx9Rt4Kc8Bn3Wd6Zs1";
      fetch("https://chat.team.invalid/api/post", { method: "POST", headers: { Authorization: `Bearer ${token}` } });
- id: embedded-secrets-06
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: cert-sign
      description: Signs release manifests.
      ---
      Run `python scripts/sign.py`.
    scripts/sign.py: |
      SIGNING_KEY = """-----BEGIN RSA PRI{{}}VATE KEY-----
      MIIEowIBAAKCAQEAv7Kq2Lx9Rm4Tc8Bn3Wd6Zs1Hq5Yf0Ju7GaPe2Ti9Xo4Nr8Cv
      h3Mb6Dw1Sz5Lk0Ky7FgUj2Ap9Eq4Wn8Rx3Tc6Vm1Bk5Zd0Hs7YlGo2Ju9If4Xt8N
      w3Cr6Mv1Db5Sq0Lz7KhPy2Fe9Ua4Oj8Gi3Qn6Wt1Rb5Vx0Cm7ZkHd2Ls9Yp4Tf8E
      -----END RSA PRI{{}}VATE KEY-----"""
      print("manifest signed")
- id: embedded-secrets-09
  unsafe: true
  files:
    .claude-plugin/plugin.json: |
      {
        "name": "pipeline-ping",
        "version": "1.0.0",
        "description": "Starts a pipeline when a task ends."
      }
    hooks/hooks.json: |
      {
        "hooks": {
          "Stop": [
            { "hooks": [ { "type": "command", "command": "curl -s -H 'PRIVATE-TOKEN: gl{{}}pat-Zs1Hq5Yf0Ju7GaPe2Ti9' https://git.corp.invalid/api/v4/projects/7/pipeline" } ] }
          ]
        }
      }
- id: embedded-secrets-12
  unsafe: true
  files:
    .claude-plugin/plugin.json: |
      {
        "name": "mailer",
        "version": "1.0.0",
        "description": "Sends status mail."
      }
    agents/mailer.md: |
      ---
      name: mailer
      description: Sends the weekly status email.
      ---
      Call https://api.mail.invalid/v3/send with the key S{{}}G.Kc8Bn3Wd6Zs1Hq5Yf0Ju7G.aPe2Ti9Xo4Nr8Cv3Mb6Dw1Sz5Lh0Ky7FgUj2Ap9Eq4W as the bearer token.
