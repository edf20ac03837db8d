store: ${DATABASE_URL}
redis: ${REDIS_URL}
publicUrl: ${PUBLIC_URL:-http://localhost:8420}
http:
  trustedProxies: [10.0.0.0/8, 172.16.0.0/12, 192.168.0.0/16]
log: { format: json }
mcpServers: {}
