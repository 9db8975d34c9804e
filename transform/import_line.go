package transform

import (
	"navstream/nav/invoice"
	"navstream/schemas"
)

func (i importer) lines(in []invoice.Line, original *schemas.Original) []schemas.Line {
	if len(in) == 0 {
		return nil
	}
	lines := make([]schemas.Line, len(in))
	next := 0 // the reference that the next line gets if it names none
	for position := range in {
		line := &in[position]
		details := fromLineDetails(line)
		if line.LineNumber != position+1 {
			details.LineNumber = new(int64(line.LineNumber))
		}
		if reference := line.LineModificationReference; reference != nil {
			number := new(int64(reference.LineNumberReference))
			if original != nil && original.FirstLineReference == nil {
				original.FirstLineReference = number
			} else if original == nil || reference.LineNumberReference != next {
				details.LineNumberReference = number
			}
			if reference.LineOperation != createLine {
				details.LineOperation = reference.LineOperation
			}
			next = reference.LineNumberReference + 1
		} else if original != nil {
			details.LineOperation = noLineOperation
		}
		lines[position] = i.line(line, details)
	}
	return lines
}

func (i importer) line(in *invoice.Line, details *schemas.LineDetails) schemas.Line {
	line := schemas.Line{
		Description:  in.LineDescription,
		Quantity:     in.Quantity,
		Unit:         in.UnitOfMeasure,
		UnitPrice:    in.UnitPrice,
		UnitPriceHUF: in.UnitPriceHUF,
		Nature:       in.LineNatureIndicator,
		ProductCodes: convertAll(in.ProductCodes, fromProductCode),
		Deposit:      in.DepositIndicator,
	}
	if name := in.UnitOfMeasureOwn; line.Unit == own && name != "" && navUnit(name) == "" {
		line.Unit = name
	} else {
		details.UnitOfMeasureOwn = name
	}
	if discount := in.LineDiscountData; discount != nil {
		line.Discount = &schemas.Discount{Description: discount.DiscountDescription, Amount: discount.DiscountValue, Rate: discount.DiscountRate}
	}
	if normal := in.LineAmountsNormal; normal != nil {
		line.Vat = new(fromVatRate(&normal.LineVatRate, false))
		line.NetAmount, line.NetAmountHUF = i.amount(&normal.LineNetAmountData)
		line.VatAmount, line.VatAmountHUF = i.amount(normal.LineVatData)
		line.GrossAmount, line.GrossAmountHUF = i.amount(normal.LineGrossAmountData)
	}
	if simplified := in.LineAmountsSimplified; simplified != nil {
		line.Vat = new(fromVatRate(&simplified.LineVatRate, true))
		line.UnitPrice, line.GrossUnitPrice = nil, in.UnitPrice
		line.GrossAmount, line.GrossAmountHUF = i.amount(&simplified.LineGrossAmountSimplified)
	}
	if simplified := in.LineAmountsSimplified != nil; line.Vat != nil && simplified != i.simplified {
		details.Simplified = &simplified
	}
	line.Details = unlessEmpty(details)
	return line
}

func fromLineDetails(in *invoice.Line) *schemas.LineDetails {
	details := &schemas.LineDetails{
		IntermediatedService:   in.IntermediatedService,
		ReferencesToOtherLines: convertAll(in.ReferencesToOtherLines, func(line int) int64 { return int64(line) }),
		NewTransportMean:       fromTransportMean(in.NewTransportMean),
		GPCExcise:              in.GPCExcise,
		NetaDeclaration:        in.NetaDeclaration,
		ObligatedForProductFee: in.ObligatedForProductFee,
		ProductFees:            convertAll(in.LineProductFeeContent, fromProductFee),
		ConventionalInfo:       (*schemas.ConventionalInfo)(in.ConventionalLineInfo),
		AdditionalData:         convertAll(in.AdditionalLineData, fromAdditionalData),
	}
	if in.LineExpressionIndicator != hasNaturalUnit(in) {
		details.LineExpressionIndicator = &in.LineExpressionIndicator
	}
	if aggregate := in.AggregateInvoiceLineData; aggregate != nil {
		details.DeliveryDate, details.ExchangeRate = aggregate.LineDeliveryDate, aggregate.LineExchangeRate
	}
	if advance := in.AdvanceData; advance != nil {
		details.AdvanceIndicator = &advance.AdvanceIndicator
		if payment := advance.AdvancePaymentData; payment != nil {
			details.AdvancePayment = &schemas.AdvancePayment{
				InvoiceNumber: payment.AdvanceOriginalInvoice, Date: payment.AdvancePaymentDate, ExchangeRate: &payment.AdvanceExchangeRate,
			}
		}
	}
	if diesel := in.DieselOilPurchase; diesel != nil {
		details.DieselOilPurchase = &schemas.DieselOilPurchase{
			PurchaseLocation:          fromSimpleAddress(&diesel.PurchaseLocation),
			PurchaseDate:              diesel.PurchaseDate,
			VehicleRegistrationNumber: diesel.VehicleRegistrationNumber,
			DieselOilQuantity:         diesel.DieselOilQuantity,
		}
	}
	if clause := in.ProductFeeClause; clause != nil {
		if takeover := clause.ProductFeeTakeoverData; takeover != nil {
			details.ProductFeeTakeover = &schemas.ProductFeeTakeover{Reason: takeover.TakeoverReason, Amount: takeover.TakeoverAmount}
		}
		if declaration := clause.CustomerDeclaration; declaration != nil {
			details.ProductFeeDeclaration = &schemas.ProductFeeDeclaration{ProductStream: declaration.ProductStream, Weight: declaration.ProductFeeWeight}
		}
	}
	return details
}

func fromTransportMean(in *invoice.NewTransportMean) *schemas.NewTransportMean {
	if in == nil {
		return nil
	}
	return &schemas.NewTransportMean{
		Brand:                 in.Brand,
		SerialNum:             in.SerialNum,
		EngineNum:             in.EngineNum,
		FirstEntryIntoService: in.FirstEntryIntoService,
		Vehicle:               (*schemas.Vehicle)(in.Vehicle),
		Vessel:                (*schemas.Vessel)(in.Vessel),
		Aircraft:              (*schemas.Aircraft)(in.Aircraft),
	}
}

func fromProductCode(in invoice.ProductCode) schemas.ProductCode {
	return schemas.ProductCode{Category: in.ProductCodeCategory, Value: in.ProductCodeValue, OwnValue: in.ProductCodeOwnValue}
}

func fromProductFee(in invoice.ProductFeeData) schemas.ProductFee {
	return schemas.ProductFee{
		Code:     fromProductCode(in.ProductFeeCode),
		Quantity: in.ProductFeeQuantity,
		Unit:     in.ProductFeeMeasuringUnit,
		UnitFee:  in.ProductFeeRate,
		Amount:   &in.ProductFeeAmount,
	}
}

func fromProductFeeSummary(in invoice.ProductFeeSummary) schemas.ProductFeeSummary {
	summary := schemas.ProductFeeSummary{
		Operation: in.ProductFeeOperation,
		Fees:      convertAll(in.ProductFeeData, fromProductFee),
		Total:     &in.ProductChargeSum,
	}
	if evidence := in.PaymentEvidenceDocumentData; evidence != nil {
		summary.PaymentEvidence = &schemas.PaymentEvidence{
			DocumentNumber: evidence.EvidenceDocumentNo,
			DocumentDate:   evidence.EvidenceDocumentDate,
			Name:           evidence.ObligatedName,
			Address:        fromAddress(&evidence.ObligatedAddress),
			TaxNumber:      fromTaxNumber(&evidence.ObligatedTaxNumber),
		}
	}
	return summary
}

func fromAdditionalData(in invoice.AdditionalData) schemas.AdditionalData {
	return schemas.AdditionalData{Name: in.DataName, Description: in.DataDescription, Value: in.DataValue}
}
