namespace Antmicro.Renode.Peripherals.Ssb
{
    using System.Collections;
    using System.Collections.Generic;
    using System.Linq;
    using Antmicro.Renode.Core;

    // The computer at the other end of the USB cable. It enumerates the device, and then serves its
    // serial port (USB CDC ACM) as an operating system does.
    public class UsbHost : IPeripheral
    {
        public UsbHost(IMachine machine, Otg device)
        {
            this.device = device;
            frames = new Alarm(machine, this, Frame);
            retry = new Alarm(machine, this, Retry);
            device.Attached += Plug;
            device.Armed += () =>
            {
                if(retry.Period == 0)
                {
                    retry.Start(PacketTime);
                }
            };
        }

        // How often the serial port has gone away. That closes it.
        public long Disconnections { get; private set; }

        public bool IsEnumerated { get; private set; }

        public bool HasDrive { get; private set; }

        // A program opens or closes the port, which sets DTR.
        public void Open(bool open)
        {
            isOpen = open;
            if(!open)
            {
                fromDevice.Clear();
            }
        }

        // A program that has the port open stops reading it, or reads again.
        public void Stall(bool stalled) => isStalled = stalled;

        public void Write(byte[] data) => data.ToList().ForEach(toDevice.Enqueue);

        public int Unwritten => toDevice.Count;

        public byte[] Read()
        {
            var taken = fromDevice.ToArray();
            fromDevice.Clear();
            return taken;
        }

        // The chip's reset reaches a host only through the cable.
        public void Reset()
        {
        }

        private void Plug(bool attached)
        {
            if(IsEnumerated)
            {
                Disconnections++;
                isOpen = false;
                toDevice.Clear();
            }
            IsEnumerated = HasDrive = portIsUp = false;
            frames.Stop();
            if(attached)
            {
                steps = Serve().GetEnumerator();
                frames.Start(FrameTime);
            }
        }

        private void Frame()
        {
            device.SignalFrame();
            steps.MoveNext();
            MoveData();
        }

        private void Retry()
        {
            retry.Stop();
            MoveData();
        }

        private void MoveData()
        {
            if(!portIsUp)
            {
                return;
            }
            if(toDevice.Count > 0)
            {
                device.Out(outEndpoint, toDevice);
            }
            if(isOpen && !isStalled && device.In(inEndpoint) is byte[] data)
            {
                fromDevice.AddRange(data);
            }
        }

        // What happens on the control endpoint. Each `yield` waits for the next frame.
        private IEnumerable Serve()
        {
            foreach(var _ in Wait(100)) yield return null; // USB 2.0, 7.1.7.3: the debounce
            device.SignalReset();
            foreach(var _ in Wait(10)) yield return null;
            device.SignalSpeed();
            foreach(var _ in Wait(10)) yield return null;
            foreach(var _ in Request(ToDevice, SET_ADDRESS, 1)) yield return null;
            var descriptors = new List<byte>();
            foreach(var _ in Request(FromDevice, GET_DESCRIPTOR, CONFIGURATION << 8, reply: descriptors)) yield return null;
            FindPort(descriptors);
            foreach(var _ in Request(ToDevice, SET_CONFIGURATION, 1)) yield return null;
            IsEnumerated = true;
            while(true)
            {
                var wanted = isOpen || toDevice.Count > 0; // closing a port waits for what was written to it
                if(wanted != portIsUp && inEndpoint != 0)
                {
                    portIsUp = false;
                    var lines = wanted ? DTR | RTS : 0;
                    foreach(var _ in Request(ToClass, SET_CONTROL_LINE_STATE, lines, portInterface)) yield return null;
                    foreach(var _ in Wait(OpeningFrames)) yield return null;
                    portIsUp = wanted;
                }
                yield return null;
            }
        }

        private IEnumerable Request(byte type, byte request, int value, byte index = 0, List<byte> reply = null)
        {
            var length = (byte)(reply == null ? 0 : 255);
            device.Setup(new byte[] { type, request, (byte)value, (byte)(value >> 8), index, 0, length, 0 });
            byte[] packet;
            do
            {
                yield return null;
                packet = device.In(0);
                reply?.AddRange(packet ?? new byte[0]);
            }
            while(packet == null || packet.Length == ControlPacketBytes);
            yield return null;
        }

        private static IEnumerable Wait(int frames) => Enumerable.Range(0, frames);

        // Each descriptor begins with its length and its type. An interface's endpoints follow it.
        private void FindPort(List<byte> descriptors)
        {
            var interfaceClass = 0;
            inEndpoint = outEndpoint = 0;
            for(var at = 0; at < descriptors.Count; at += descriptors[at])
            {
                if(descriptors[at + 1] == INTERFACE)
                {
                    interfaceClass = descriptors[at + 5];
                    HasDrive |= interfaceClass == MassStorage;
                    portInterface = interfaceClass == CdcControl ? descriptors[at + 2] : portInterface;
                }
                else if(descriptors[at + 1] == ENDPOINT && interfaceClass == CdcData)
                {
                    var address = descriptors[at + 2];
                    ref var endpoint = ref ((address & FromDevice) != 0 ? ref inEndpoint : ref outEndpoint);
                    endpoint = address & ~FromDevice;
                }
            }
        }

        private bool isOpen, isStalled, portIsUp;
        private byte portInterface;
        private int inEndpoint, outEndpoint;
        private IEnumerator steps;
        private readonly Queue<byte> toDevice = new Queue<byte>();
        private readonly List<byte> fromDevice = new List<byte>();
        private readonly Otg device;
        private readonly Alarm frames, retry;

        private const long FrameTime = 1000000, PacketTime = 60000; // in nanoseconds
        private const int OpeningFrames = 12, ControlPacketBytes = 64, DTR = 1, RTS = 2;
        private const byte ToDevice = 0x00, ToClass = 0x21, FromDevice = 0x80;
        private const byte SET_ADDRESS = 5, GET_DESCRIPTOR = 6, SET_CONFIGURATION = 9, SET_CONTROL_LINE_STATE = 0x22;
        private const byte CONFIGURATION = 2, INTERFACE = 4, ENDPOINT = 5;
        private const byte CdcControl = 2, MassStorage = 8, CdcData = 10;
    }
}
