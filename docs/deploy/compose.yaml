# Copy this and the Dockerfile to the top of the checkout. See docs/how-to/deploy.md.
services:
  emas:
    build: .
    restart: unless-stopped
    # Time for a run in progress to record that it was stopped.
    stop_grace_period: 90s
    ports:
      # Write "8420:8420" to let other machines, such as your phone, see the site.
      - "127.0.0.1:8420:8420"
    volumes:
      - home:/var/lib/emas
    env_file:
      # For settings and secrets, such as EMAS_ALERTS__URLS.
      - path: emas.env
        required: false
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]

volumes:
  home:
