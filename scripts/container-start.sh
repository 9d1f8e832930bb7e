# The image's entry point. Its arguments are a command such as "check", or else more flags for "edgemock serve".
case ${1-} in
  serve) shift ;;
  # Any other command runs in /, so that its default folder "responses" is the volume /responses.
  [a-z]*) case $1 in *[!a-z]*) ;; *) cd / && exec edgemock "$@" ;; esac ;;
esac
# State is kept only where something is mounted on /state, unless a flag says otherwise.
state=--memory
grep -q ' /state ' /proc/self/mountinfo && state=--state=/state
for argument; do
  case $argument in --memory | --state | --state=*) state= ;; esac
done
# With exec, the server itself gets the signal to stop.
exec edgemock serve --dir /responses --host 0.0.0.0 $state "$@"
