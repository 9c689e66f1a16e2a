// Each node broadcasts once a second over Wi-Fi: beacons FILE NODES SECONDS switch|park
// For each beacon that is heard, it prints the time, the sender, the hearer and where that is.
#include "mo3-waypoints.h"
#include "ns3/ns2-mobility-helper.h"
#include "ns3/wifi-mac-helper.h"
#include "ns3/wifi-net-device.h"
#include "ns3/yans-wifi-helper.h"

#include <cstdio>

using namespace ns3;

static bool
Hear(Ptr<NetDevice> device, Ptr<const Packet> packet, uint16_t, const Address&)
{
    Vector place = device->GetNode()->GetObject<MobilityModel>()->GetPosition();
    double time = Simulator::Now().GetSeconds();
    uint32_t sender = packet->GetSize() - 10;
    std::printf("%.9f %u %u %.9f %.9f\n", time, sender, device->GetNode()->GetId(), place.x, place.y);
    return true;
}

int
main(int, char** arguments)
{
    std::string file = arguments[1];
    NodeContainer nodes;
    nodes.Create(std::stoi(arguments[2]));
    if (file.find(".ns3.csv") != std::string::npos)
    {
        mo3::InstallWaypoints(file, nodes);
    }
    else
    {
        Ns2MobilityHelper(file).Install();
    }
    YansWifiPhyHelper phy;
    phy.SetChannel(YansWifiChannelHelper::Default().Create());
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211a);
    wifi.SetRemoteStationManager("ns3::ConstantRateWifiManager");
    NetDeviceContainer devices = wifi.Install(phy, mac, nodes);
    if (std::string(arguments[4]) == "switch")
    {
        mo3::InstallPresence(file + ".presence.csv", nodes, nodes.GetN(), mo3::SwitchRadios<WifiNetDevice>);
    }
    for (uint32_t id = 0; id < nodes.GetN(); ++id)
    {
        Ptr<NetDevice> device = devices.Get(id);
        device->SetReceiveCallback(MakeCallback(&Hear));
        for (int second = 0; second < std::stoi(arguments[3]); ++second)
        {
            // Early enough that what an absent node queues has expired when it returns.
            Simulator::ScheduleWithContext(id, Seconds(second + 0.1 + 0.02 * id), [=] {
                device->Send(Create<Packet>(10 + id), device->GetBroadcast(), 1);
            });
        }
    }
    Simulator::Stop(Seconds(std::stoi(arguments[3])));
    Simulator::Run();
    Simulator::Destroy();
}
