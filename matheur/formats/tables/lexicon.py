"""The words of titles and cells, in English and Portuguese, by the concept that they stand for.

Words have no accents, plurals in -s need no entry, and `_` joins a phrase. A word may have several concepts.
Units are in units.py.
"""

CONCEPTS = {
    # Who and where
    "id": "id code codigo cod ref reference referencia identifier identificacao",
    "number": "number numero no nr nro num n # seq sequence sequencia",
    "tally": "number",
    "name": "name nome razao_social fantasia label",
    "customer": "customer cust client cliente recipient consignee destinatario account company empresa shop "
    "store loja outlet pdv buyer party business patient entidade estabelecimento who quem ponto_venda cli "
    "acct parceiro parc revendedor retailer dealer sold_to tomador",
    "stop": "stop parada paragem paragens place node location local localizacao ponto "
    "site visit visita station posto",
    "order": "order pedido ordem job work_order ticket booking consignment shipment remessa invoice nf nfe "
    "nota_fiscal tracking docket waybill request so po os cte awb sales_order delivery_note document "
    "documento task goods encomenda ped guia fatura factura enc ord consign del_note romaneio nunota",
    "type": "type tipo kind role category categoria class model modelo operation operacao activity atividade",
    "pair": "pair paired pairing par link linked vinculo partner sibling",
    "depot": "depot warehouse deposito armazem garagem garage cd dc distribution_center distribution_centre "
    "centro_distribuicao base hub yard home terminal galpao hq based branch filial whse whs wh armaz",
    "origin": "origin origem source sender remetente",
    "vehicle": "vehicle veiculo van truck lorry caminhao caminhoes carro car tanker bike fleet frota "
    "viatura carrinha camiao camioes furgao veh veic vehic wagon rig hgv lgv",
    "plate": "plate placa license_plate licence_plate number_plate reg rego registration matricula vin vrn",
    "driver": "carer staff employee worker funcionario driver motorista condutor courier rider technician "
    "tecnico engineer operator drv drvr drayman chauffeur motorist",
    "lat": "lat latitude",
    "lon": "lon lng long longitude",
    "x": "x easting",
    "y": "y northing",
    "point": "gps coord coordinate coordenada geo geocode geolocation position posicao",
    # Loads
    "load": "load demand demanda carga cargo",
    "weight": "weight wt wgt peso mass massa payload tonnage wght pesagem",
    "volume": "volume vol cube cubic cubagem cubage cubicagem cubagens",
    "quantity": "quantity qty quantidade qtd qtde qt quant count vehicles veiculos vans trucks caminhoes "
    "viaturas how_many quantas quantos fleet_size units_available cnt qnt qtdade qde qte",
    "amount": "amount",
    "size": "size tamanho",
    "capacity": "capacity cap capacidade payload space position posicoes lotacao carga_util capac cabe "
    "cabem comporta holds carries fits",
    "deviation": "deviation desvio variacao",
    "deliver": "deliver delivery deliveries deliv entrega entregar drop dropoff ship shipping out outbound "
    "destination dest destino receiving recebimento arrival arrive eta chegada cheio cheia dlv dlvy dely "
    "delv entr rcv recv receive receber recebe receb descarregar",
    "pickup": "pickup pick collect collection coleta coletar recolha recolher recolhimento retirada retirar "
    "empties empty vasilhame vazio backhaul take_away haul_away uplift coll pkup colet recol levantamento "
    "levantar soiled dirty sujo suja reversa cascos",
    "return": "return returned returnable retorno retorna retornar retornavel devolucao devolucoes devolver "
    "back volta round_trip regresso regressa rtn retn devol devolvido devolvida volte regressar",
    "empty": "empties empty vasilhame vazio cascos",
    "net": "net liquido liq",
    "gross": "gross bruto gvw gvwr gvm pbt",
    "unit": "unit uom um unidade medida each unitario",
    # Times
    "start": "start starting begin earliest early from not_before inicio inicial ini desde partir abertura "
    "abre opening opens reopen departure depart leave saida sai entrada clock_in sign_on on_duty clock_on "
    "punch_in time_in book_on log_on out_yard roll_out comeca comeco inic abrir partida pega_as libera",
    "leave": "departure depart leave saida sai",
    "open": "open aberta",
    "after": "after apos depois threshold regular_hours standard_hours paid_hours",
    "end": "end ending finish latest until till to by before not_after no_later_than due deadline close "
    "closing cutoff fim final ate termino fecha fecho fechamento encerra encerramento prazo clock_out "
    "sign_off off_duty shut clock_off punch_out time_out book_off log_off knock_off termina fechar encerrar "
    "larga_as",
    "closed": "closed fechado",
    "late": "late lateness tardiness atraso",
    "ready": "ready pronto",
    "release": "release released liberacao liberado picked_by packed_by ready_for_dispatch dispatch_ready",
    "window": "booking_time booking_slot window tw slot timeslot janela horario appointment appt "
    "agendamento agendado period periodo faixa opening_hours business_hours funcionamento jan hor agenda",
    "shift": "shift turno jornada expediente working work trabalho duty",
    "time": "time tempo tmp when",
    "travel": "travel driving drive transit lead deslocamento direcao",
    "duration": "duration duracao dur tempo_no shift_length job_length visit_length stop_length",
    "service": "service svc servico atendimento unload unloading offload descarga descarregamento dwell "
    "handling on_site permanencia install installation assembly montagem atend serv svce unld descarg "
    "tmp_desc tempo_desc build_time setup fitting instalacao stay estadia",
    "date": "date data dt",
    "day": "day daily dia diaria diario",
    "nth": "first second third primeira primeiro segunda morning afternoon manha tarde am pm alt "
    "alternative alternate reopen",
    "break": "break break_length lunch meal rest pausa almoco intervalo descanso refeicao brk almocar "
    "jantar dinner repouso",
    "overtime": "overtime ot hora_extra horas_extras regular_hours standard_hours paid_hours",
    "trip": "trip tip viagem viagens run round loads journey tour wave",
    "reload": "reload reloading recarga recarregamento turnaround loading carregamento refill "
    "reabastecimento restock",
    # Limits and prices
    "max": "max maximum maximo maxima limit limite mx lim ceiling teto upto",
    "distance": "distance dist distancia mileage quilometragem kilometragem kilometrage percurso",
    "range": "range autonomia",
    "speed": "speed velocidade vel",
    "factor": "factor fator multiplier multiplicador",
    "cost": "cost custo price preco rate tarifa taxa fee charge pay penalty multa penalidade diaria $ pence "
    "cents centavos centimos cst tariff",
    "cents": "pence cents centavos centimos",
    "value": "value valor vlr vl",
    "wage": "wage salario labour labor salary ordenado remuneracao",
    "fixed": "fixed fixo flat standing hire rental per_route per_vehicle fixa aluguel aluguer lease",
    "variable": "variable variavel running",
    "extra": "extra premium additional adicional surcharge",
    "carrier": "carrier outsource outsourcing external prize transportadora terceirizacao terceiro "
    "subcontract subcontractor third_party 3pl",
    "freight": "frete",
    "crew": "crew equipe tripulacao people person pessoa",
    "deliveryman": "deliveryman deliverymen entregador",
    "priority": "priority prioridade prio urgency urgencia urgent urgente importance pri prior criticidade "
    "criticality",
    "skill": "skill habilidade competencia qualification qualificacao certification capability "
    "capabilities feature equipment equipamento requirement requisito exigencia temperature temp "
    "temperatura temp_zone temperature_zone",
    "required": "required require req need needed necessario necessita exige exigido requer precisa allowed "
    "permitido only somente apenas must reqd rqd obrigatorio obrigatoria mandatory",
    "restriction": "restriction restricao restricoes constraint forbidden proibido",
    "available": "available availability avail disponivel disponiveis disponibilidade in_service in_use "
    "on_road working_today active ativo disp dispon rostered escalado operacional operational roadworthy",
    "status": "status situacao",
    "profile": "profile perfil",
    "total": "total totais sum soma subtotal",
    # What is no rule
    "address": "address addr endereco street rua logradouro city cidade town municipio bairro state estado "
    "uf zip postcode postal cep country county zone zona region regiao floor andar "
    "morada localidade concelho freguesia",
    "note": "order_time order_date invoice_date hora_pedido data_pedido "
    "note nota comment remark instruction instrucoes obs observacao observacoes description "
    "descricao phone tel telefone mobile celular fone whatsapp email contact contato cnpj cpf sku cash "
    "payment pagamento revenue credit amount_due tax discount created updated modified printed placed "
    "ordered_at timestamp criado criacao emissao cadastro actual atual year ano odometer hodometro tare "
    "tara kerb curb consumption consumo mpg expiry mot insurance colour color telemovel nif paid pago "
    "balance saldo owed cost_centre cost_center centro_custo purchase_price signature sig assinatura "
    "cobrar commission comissao vat iva icms renavam chassis chassi cnh ipva licenciamento inspecao",
    "tare": "tare tara kerb curb",
    "dimension": "length width height depth comprimento largura altura",
    "fuel": "fuel diesel combustivel",
    "plain": "a as at in on per por for para em na e and or ou with com is has can pode tem possui avg "
    "average media medio est estimated estimado approx expected previsto requested preferred planned grand "
    "geral route rota deg degrees decimal wgs84 assigned our main central principal bau ordered ao be today "
    "hoje level nivel special storage carrying area fitted equipped equipado",
}

# Kinds of equipment, so that an order's "chilled" finds a vehicle's "reefer".
EQUIPMENT = {
    "refrigerated": "refrigerated refrigeration reefer chilled chill chiller fridge cold cooled "
    "refrigerado refrigerada refrigeracao resfriado resfriada frigorifico frigorifica frio "
    "camara_fria",
    "frozen": "frozen freezer congelado congelada congelador congeladora ultracongelado arca_congeladora",
    "liftgate": "liftgate tail_lift plataforma plataforma_elevatoria",
    "hazmat": "hazmat hazardous adr dangerous perigoso perigosa mopp",
    "crane": "crane hiab munck guindaste",
}
# Varieties of one load that share a vehicle's room.
STORAGE = ("refrigerated", "frozen", "ambient", "dry", "seco", "seca", "secos", "secas", "ambiente")
NO_RULE = ("note", "address", "id", "number", "dimension", "fuel", "date")


def _set(words: str) -> set[str]:
    return set(words.split())


# Words that excuse a column which names no field: of figures, and of yes and no. They are no concepts, since
# `Tank capacity` and `Euro pallets` are rules.
TRIVIA = _set(
    "door euro bay aisle ext extension ramal fax tank tanque term pagto week semana rating score margin "
    "margem axle eixo yr age idade odo engine hp cv seguro warranty garantia tyre tire pneu emission vendedor"
)
FITTINGS = _set(
    "gps tracker rastreador telematic dashcam camera radio satnav tachograph tacografo aircon livery "
    "electric eletrico automatic owned leased proprio insured forklift moffett trolley"
)

# Whole cells, without spaces and punctuation.
YES = _set("yes y true x sim s verdadeiro 1 required ok active available inservice ativo disponivel")
NO = _set("no n false nao falso 0 notrequired")
CANCELLED = _set("cancelled canceled cancelado cancelada onhold inactive inativo")
OFF = CANCELLED | _set(
    "unavailable indisponivel maintenance "
    "inmaintenance manutencao emmanutencao workshop inworkshop oficina naoficina repair inrepair "
    "outservice offroad vor absent ausente holiday onholiday ferias folga avariado avariada"
)
NO_LIMIT = _set(
    "na nd null none inf infinity unlimited nolimit ilimitado semlimite any anytime allday flexible eod "
    "endday livre qualquer qualquerhorario diatodo semrestricao nenhum nenhuma 24h 247"
)
NO_SKILL = NO | _set("ambient ambiente dry seco seca normal standard padrao")
EXCHANGE = _set("both exchange swap troca ambos")
BODIES = _set(
    "small medium large light heavy big luton rigid artic trailer vuc toco carreta moto pequeno medio "
    "grande leve pesado"
)
OPEN_END = _set(
    "open anywhere laststop lastdrop lastcustomer lastdelivery aberta ultimocliente ultimaentrega"
)
PRIORITIES = {
    **dict.fromkeys(("low", "baixa", "baixo", "no", "n", "nao", "false"), 1),
    **dict.fromkeys(("normal", "standard", "medium", "med", "media", "medio"), 2),
    **dict.fromkeys(("high", "express", "alta", "alto", "yes", "y", "sim", "true"), 3),
    **dict.fromkeys(("urgent", "critical", "vip", "urgente", "critica"), 4),
}
SHEETS = {
    **dict.fromkeys(("places", "stops", "customers", "clientes", "paradas", "locais", "entregas"), "places"),
    **dict.fromkeys(("fleet", "vehicles", "vehicletypes", "frota", "veiculos", "viaturas"), "fleet"),
    **dict.fromkeys(("depot", "depots", "warehouse", "warehouses", "deposito", "depositos", "cd"), "depots"),
    **dict.fromkeys(("distances", "distancias"), "distances"),
    **dict.fromkeys(("durations", "duracoes", "tempos"), "durations"),
}
