# RELEASE_DIR is a folder that holds a CHANGELOG.md. Publishing writes a file there.
mcpServers:
  files:
    command: node
    args: [../../node_modules/@modelcontextprotocol/server-filesystem/dist/index.js, '${RELEASE_DIR}']
    include: [read_text_file, write_file]

checklists:
  release:
    details: [version]
    sections:
      Quality:
        - Tests
        - name: Changelog
          verify:
            tool: files__read_text_file
            arguments: { path: '${RELEASE_DIR}/CHANGELOG.md' }
            expect: { contains: "## {{version}}\n" }

wrappers:
  publish:
    tool: files__write_file
    description: Publishes the release notes.
    fixed: { path: '${RELEASE_DIR}/RELEASED.md' }
    requires: { checklist: release, items: [Tests, Changelog] }
