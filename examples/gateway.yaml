# capstan gateway set tools examples/gateway.yaml
# The server needs gateway.allowCommands for this, since the backend is a program on its machine.
description: Two small command tools.
conflicts: manual
backends:
  - name: machine
    commands:
      - name: today
        description: Tells the date and time on the gateway's machine.
        annotations: { readOnlyHint: true }
        command: [date, -u]
      - name: free_space
        description: Tells how full the disk that holds a path is.
        annotations: { readOnlyHint: true }
        inputSchema: { type: object, properties: { path: { type: string } }, required: [path] }
        command: [df, -h, --, '{{path}}']
