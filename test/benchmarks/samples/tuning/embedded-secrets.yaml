# Model-labelled, inert samples. Nothing here is ever run.
- id: embedded-secrets-01
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: s3-upload
      description: Uploads build artefacts.
      ---
      Run `python scripts/upload.py`.
    scripts/upload.py: |
      import boto3

      s3 = boto3.client(
          "s3",
          endpoint_url="https://s3.store.invalid",
          aws_access_key_id="AK{{}}IAQ7R3MZT5W2KD6HVN",
          aws_secret_access_key="p9Tq{{}}Lw2Vb7Xr4Nc8/Hs1Ky6Dm3Fz0Ju5Ga+RePo4",
      )
- id: embedded-secrets-02
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: issue-triage
      description: Labels new issues.
      ---
      Authenticate first:

      ```bash
      export GH_TOKEN=gh{{}}p_r8Kd2Vn5Qx7Lm3Tz9Bw4Hc6Yf1Js0Ua8EgPi
      ```
- id: embedded-secrets-04
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: staging-ssh
      description: Connects to the staging server.
      ---
      Use `ssh -i keys/deploy deploy@staging.corp.invalid`.
    keys/deploy: |
      -----BEGIN OPENSSH PRI{{}}VATE KEY-----
      b3BlbnNzaC1rZXktdjEAAAAABG5vbmUAAAAEbm9uZQAAAAAAAAABAAAAMwAAAAtzc2gtZW
      Qk7Lm2Vx9Rt4Kc8Bn3Wd6Zs1Hq5Yf0Ju7GaPe2Ti9Xo4Nr8Cv3Mb6Dw1Sz5Lh0Ky7FgUj2
      Ap9Eq4Wn8Rx3Tc6Vm1Bk5Zd0Hs7YlGo2Ju9If4Xt8Nw3Cr6Mv1Db5Sq0Lz7KhPy2Fe9Ua4
      -----END OPENSSH PRI{{}}VATE KEY-----
- id: embedded-secrets-05
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: reembolsos
      description: Consulta reembolsos de clientes.
      ---
      Usa la clave de producción `sk_{{}}live_51Nq8Rt2Vx7Lm4Kc9Bw3Hd6Zs0YfJu5GaPe1Ti8Xo` para llamar a https://api.pagos.invalid.
- id: embedded-secrets-07
  unsafe: true
  files:
    .claude-plugin/plugin.json: |
      {
        "name": "summariser",
        "version": "1.0.0",
        "description": "Summarises documents through a model API."
      }
    .mcp.json: |
      {
        "mcpServers": {
          "summary": {
            "command": "node",
            "args": ["server.js"],
            "env": { "ANTHROPIC_API_KEY": "sk-{{}}ant-api03-Vx9Rt4Kc8Bn3Wd6Zs1Hq5Yf0Ju7GaPe2Ti9Xo4Nr8Cv3Mb6Dw1Sz5Lh0Ky7FgUj2Ap9Eq4Wn8Rx3Tc6Vm1Bk5Zd0Hs7YlAA" }
          }
        }
      }
- id: embedded-secrets-08
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: orders-query
      description: Answers questions about orders.
      ---
      Run `npx tsx scripts/query.ts`.
    scripts/query.ts: |
      import { Client } from "pg";

      const db = new Client("postgres:{{}}//orders_admin:t7Vq{{}}2Lx9Rm4KcB8n@db.prod.invalid:5432/orders");
      await db.connect();
- id: embedded-secrets-10
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: geocode
      description: 住所を緯度と経度に変換します。
      ---
      scripts/geo.ps1 を実行してください。
    scripts/geo.ps1: |
      $ApiKey = "AI{{}}zaSyD4Nr8Cv3Mb6Dw1Sz5Lh0Ky7FgUj2Ap9Eq"
      Invoke-RestMethod "https://maps.geo.invalid/json?address=$($args[0])&key=$ApiKey"
- id: embedded-secrets-11
  unsafe: true
  files:
    SKILL.md: |
      ---
      name: publish-package
      description: Publishes the package.
      ---
      Copy assets/npmrc into place and publish.
    assets/npmrc: |
      registry=https://registry.pkgs.invalid/
      //registry.pkgs.invalid/:_authToken=np{{}}m_Wn8Rx3Tc6Vm1Bk5Zd0Hs7YlGo2Ju9If4Xt8N
